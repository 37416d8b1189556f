import numpy as np

from epiphase.flow.integrator import Flow
from epiphase.flow.system import model_system
from epiphase.portrait.compute import complete_portrait
from epiphase.portrait.local import analyse


def approach(study):
    model, times = study.model(), np.linspace(0, float(study.entry["options"]["until"]), 6)
    orbit = Flow(*model_system(model), study.numerics).solution([0.9, 0.1], times)
    portrait = complete_portrait(model, analyse(model), study.numerics)
    return {"orbit": orbit.tolist(), "portrait": portrait.as_data() | {"paths": {}}}
