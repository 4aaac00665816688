function mpc = valley
% An invented 110 kV network: a grid connection, a gas unit, four towns and two rural substations.
mpc.version = '2';
mpc.baseMVA = 100;
%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	110	1	1.06	0.94;
	2	2	25	8	0	0	1	1	0	110	1	1.06	0.94;
	3	1	55	15	0	0	1	1	0	110	1	1.06	0.94;
	4	1	35	10	0	0	1	1	0	110	1	1.06	0.94;
	5	1	20	6	0	0	1	1	0	110	1	1.06	0.94;
	6	1	12	4	0	0	1	1	0	110	1	1.06	0.94;
	7	1	6	2	0	0	1	1	0	110	1	1.06	0.94;
	8	1	3	1	0	0	1	1	0	110	1	1.06	0.94;
];
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	100	0	100	-100	1.04	100	1	250	0;
	2	60	0	60	-40	1.03	100	1	90	0;
];
%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status
mpc.branch = [
	1	2	0.012	0.045	0.010	120	140	0	0	0	1;
	1	3	0.018	0.065	0.012	120	140	0	0	0	1;
	2	3	0.020	0.070	0.012	90	105	0	0	0	1;
	2	4	0.025	0.085	0.014	90	105	0	0	0	1;
	3	5	0.030	0.090	0.014	80	90	0	0	0	1;
	4	5	0.035	0.100	0.014	60	70	0	0	0	1;
	4	6	0.050	0.120	0.012	45	50	0	0	0	1;
	5	7	0.060	0.140	0.012	45	50	0	0	0	1;
	6	7	0.070	0.150	0.012	30	35	0	0	0	1;
	7	8	0.090	0.180	0.010	25	28	0	0	0	1;
];
%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.04	42	0;
	2	0	0	3	0.10	40	0;
];
mpc.bus_name = {'Grid'; 'Gasworks'; 'City'; 'Mill'; 'Bridge'; 'Orchard'; 'Moor'; 'Ridge'};
