"""Where the files that ship with cwr are: inside the package in a wheel, beside it in a checkout."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

CONFIG = _ROOT / "config"
TEMPLATES = _ROOT / "templates"
STARTER = TEMPLATES / "starter"

MODELS_VARIABLE = "CWR_MODELS"
MODELS = Path(os.environ.get(MODELS_VARIABLE) or TEMPLATES)
"""The folder of fitted files. The fitting scripts set the variable, to run the product on those that they have made."""
