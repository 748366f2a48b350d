% The level in a tank, whose inflow arrives through a long pipe.
area = 5; resistance = 2;
s = tf('s');
tank = resistance*exp(-s)/(area*resistance*s + 1);

C = pid(1.5, 0.2);
loop = feedback(C*tank, 1);
r = 0.8;  % the wanted level
step(r*loop)
