"""Where release 0.1 offered ``BraytonPlant``. The model is in ``templates.brayton``."""
