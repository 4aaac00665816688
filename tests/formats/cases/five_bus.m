function mpc = five_bus
% A made-up ring of four 220 kV buses, with a 110 kV town behind a transformer.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	10	3	0	0	0	0	1	1	0	220	1	1.06	0.94;
	20	2	25	8	0	0	1	1	0	220	1	1.06	0.94;
	35	1	70	22	0	0	1	1	0	220	1	1.06	0.94;
	40	1	55	18	0	0	1	1	0	220	1	1.06	0.94;
	107	1	32	11	0	6	1	1	0	110	1	1.06	0.94;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	10	110	0	90	-60	1.03	100	1	220	20;
	20	75	0	70	-40	1.02	100	1	130	10;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	10	20	0.012	0.07	0.04	120	0	0	0	0	1	-360	360;
	10	35	0.018	0.095	0.05	110	0	0	0	0	1	-360	360;
	20	40	0.015	0.085	0.045	110	0	0	0	0	1	-360	360;
	35	40	0.022	0.11	0.03	60	0	0	0	0	1	-360	360;
	40	107	0.003	0.12	0	50	0	0	0.98	0	1	-360	360;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
	2	0	0	3	0.021	18	140;
	2	0	0	3	0.034	19.5	90;
];

mpc.bus_name = {
	'Quarry';
	'Harbour';
	'Mill';
	'Junction';
	'Old Town';
};
