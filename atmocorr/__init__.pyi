# lazy_loader reads this file at run time. It needs relative imports.
from . import indices as indices
from . import plot as plot
from ._api.compare import compare as compare
from ._api.correct import correct as correct
from ._api.download import Download as Download
from ._api.download import download as download
from ._api.export import export as export
from ._api.exported import Exported as Exported
from ._api.fit import fit as fit
from ._api.indices import read_spectra as read_spectra
from ._api.load_device import load_device as load_device
from ._api.predict import predict as predict
from ._api.predict import predict_sites as predict_sites
from ._api.prediction import Prediction as Prediction
from ._api.prediction import Predictions as Predictions
from ._api.read_aeronet import read_aeronet as read_aeronet
from ._api.resolve import load_model as load_model
from ._api.simulate import simulate as simulate
from ._api.spectral_factor import spectral_factor as spectral_factor
from ._api.spectral_model import spectral_model as spectral_model
from ._devices.device import Device as Device
from ._errors import DataWarning as DataWarning
from ._errors import InputError as InputError
from ._models.ape import ApeLaw as ApeLaw
from ._models.coefficient_set import CoefficientSet as CoefficientSet

__version__: str
