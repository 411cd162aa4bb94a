"""Two lines for the table of descriptors."""

from timbrel.dsp.descriptors import Label, Number

PITCH = Number("pitch", "made_up_pitch", lowest=50, highest=5000, decimals=0, unit="Hz", tags=("pitch", "tbpm"))
TOUCH = Label(
    "touch", "made_up_touch", labels={"held": ["legato", "L"], "struck": ["staccato", "l"]}, uses_network=True
)
MADE_UP = [PITCH, TOUCH]
