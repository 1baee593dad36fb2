"""A decoder as a user names it in a command or a notebook, and the errors in doing so."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from myocue.core.errors import MyocueError
from myocue.dsp.emg_merge import emg_info
from myocue.learning.decoder_config import DecoderConfig
from myocue.learning.transfer import TrialSet


@dataclass(frozen=True)
class DecoderRequest:
    """A decoder as the user named it. None stands for the recommended features or model."""

    features: str | Sequence[str] | None = None
    model: str | None = None
    window_ms: float = 200.0
    step_ms: float = 100.0
    target: str = "movement"

    def config(self, trials: TrialSet | None = None) -> DecoderConfig:
        """Return the checked settings. With `trials`, default features suit their signal."""
        given = {key: value for key, value in vars(self).items() if value is not None}
        if isinstance(self.features, str):
            given["features"] = self.features.replace(",", " ").replace("+", " ").split() or [""]
        elif self.features is not None:
            given["features"] = list(self.features)
        try:
            config = DecoderConfig(**given)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first.get("ctx", {}).get("error")
            key = str(getattr(cause, "key", None) or first["loc"][0])
            raise RequestError(key, str(cause or first["msg"].lower())) from None
        if trials and self.features is None and (emg := emg_info(trials.source)):
            return config.for_signal(emg, trials.filter_spec)
        return config


class RequestError(MyocueError):
    """One value of a `DecoderRequest` is invalid."""

    def __str__(self) -> str:
        key, problem = self.args
        return f"{key}: {problem}"

    def as_flag(self) -> MyocueError:
        """Return the error as the command line words it."""
        key, problem = self.args
        return MyocueError(f"--{key.replace('_', '-')}: {problem}")
