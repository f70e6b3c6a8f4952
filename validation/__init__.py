"""Our model beside ANDES, an independent nonlinear simulator. `make validate` runs it.

ANDES is GPL, so this folder is no part of the wheel, and only `andes_plant.py` imports ANDES, in
an environment and a process of its own.
"""
