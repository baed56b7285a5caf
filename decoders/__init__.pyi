from .decoder import Decoder as Decoder
from .decoder import Reading as Reading
from .filtered import Concentrations as Concentrations
from .filtered import haemoglobin as haemoglobin
from .filters import CausalFilter as CausalFilter
from .filters import Track as Track
from .filters import butterworth as butterworth
from .optics import Haemoglobin as Haemoglobin
