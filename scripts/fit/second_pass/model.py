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


def second_pass_of(model: TemplateModel, takes: Sequence[Utterance], rate: int) -> SecondPass | None:
    """Embed the stored takes that `model` was built from. Return None where the product would use no second pass."""
    encoder = load_encoder(fetched_folder())
    arrays = build_references(encoder, model.segments, lambda number: (play(takes[number].samples), rate))
    second_pass = SecondPass(encoder, References(*arrays))
    return second_pass if second_pass.usable else None
