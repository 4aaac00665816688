from numpy import array


def pypower_case():
    ppc = {"version": "2", "baseMVA": 100.0}
    ppc["bus"] = array([[1,3,0,0,0,0,1,1,0,110,1,1.06,0.94],[2,1,40,10,0,0,1,1,0,110,1,1.06,0.94]])
    ppc["gen"] = array([[1,0,0,100,-100,1.02,100,1,200,0]])
    ppc["branch"] = array([[1,2,0.02,0.06,0,0,0,0,0,0,1,-360,360]])
    return ppc
