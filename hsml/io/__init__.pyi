from .annotations import read_segmentation as read_segmentation
from .annotations import write_segmentation as write_segmentation
from .models import load_model as load_model
from .models import save_model as save_model
from .reading import read_recording as read_recording
