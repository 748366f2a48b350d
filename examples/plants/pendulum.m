% An inverted pendulum on a cart, linearized about the upright position.
% The states are the cart's position and speed, then the angle and its rate.
cart = 1; bob = 0.2; len = 0.5; g = 9.81;

A = [0 1  0                          0
     0 0 -bob*g/cart                 0
     0 0  0                          1
     0 0  (cart + bob)*g/(cart*len)  0];
B = [0; 1/cart; 0; -1/(cart*len)];
Q = diag([10 1 100 1]);
