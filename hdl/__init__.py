"""Hardware models of the light encoders, installed as ``pydsc.hdl``."""
