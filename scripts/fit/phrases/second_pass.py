"""The pretrained encoder, and the second pass of a simulated profile."""

from collections.abc import Sequence

from fit.data.speakers import Utterance
from fit.step import FitError
from fit.verifier.session import play
from recognizer.errors import CwrError
from recognizer.second_pass.download import fetch
from recognizer.second_pass.references import References, build_references
from recognizer.second_pass.rescorer import SecondPass
from recognizer.second_pass.weights import fetched_folder, load_encoder
from recognizer.templating.model import TemplateModel


def require_model() -> None:
    """Fetch the encoder as `cwr fetch` does, unless that has been done."""
    try:
        fetch(fetched_folder())
    except CwrError as error:
        raise FitError(str(error)) from None


def references_of(model: TemplateModel, takes: Sequence[Utterance], rate: int) -> References:
    """Encode the stored takes that `model` was built from."""
    return build_references(load_encoder(fetched_folder()), model, lambda number: (play(takes[number].samples), rate))


def with_encoder(references: References) -> SecondPass:
    """The second pass that compares with these references."""
    return SecondPass(load_encoder(fetched_folder()), references)
