from .classification import evaluate as evaluate
from .results import Evaluation as Evaluation
from .segmenters import SegmentationEvaluation as SegmentationEvaluation
from .segmenters import evaluate_segmentation as evaluate_segmentation
from .segmenters import event_f1 as event_f1
from .splitters import LeaveOneSourceOut as LeaveOneSourceOut
from .splitters import PersonKFold as PersonKFold
