% Two unit masses joined by a spring (Wie and Bernstein's benchmark).
% A force pushes the first mass, and a sensor measures the position of the second.
m = 1;
k = 1;
A = [0 0 1 0; 0 0 0 1; -k/m k/m 0 0; k/m -k/m 0 0];
B = [0; 0; 1/m; 0];
C = [0 1 0 0];
