"""The settings of every step of the fitting.

A step is given only its own section, and runs again when a value in that section changes. This file therefore holds
values and no logic: it does not count as part of any step's code. The ranges from which augmentation draws are code.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FbankConfig:
    """The mel powers of the corpus, and of the noises that are mixed with it."""

    synthetic_music: int = 240
    """Pieces of six seconds."""
    whistles: int = 100
    pitch_shifted_one_in: int = 6
    """Pitch shifting is slow, so of the speakers of running speech only one in this many gets a shifted copy."""


@dataclass(frozen=True)
class TeacherConfig:
    """The pretrained Whisper whose encoder is distilled."""

    model: str = "openai/whisper-base"
    revision: str = "e37978b90ca9030d5170a5c07aadb050351a65bb"
    """A commit of the model's repository on Hugging Face."""
    components: int = 256
    """Principal components that are kept of its last two layers."""
    pca_windows: int = 32
    """Windows of 30 s from which those are estimated."""


@dataclass(frozen=True)
class PairsConfig:
    """The mining of positive pairs, and the distillation targets. Lengths are in frames."""

    target_size: int = 64
    mean_window: int = 100
    """The teacher's sliding mean over this long is mostly voice and microphone, and is subtracted."""
    span: int = 18
    """The length of a stretch that is looked for in running speech."""
    stride: int = 3
    """Stretches are compared by every so many of their frames."""
    hop: int = 8
    group_frames: int = 16_000
    """The speech within which a stretch's match is looked for."""
    kept: float = 0.3
    """The share of matches that is kept. `census` has few words, and so gets half the hop and twice the share."""


@dataclass(frozen=True)
class Architecture:
    """The shape of the encoder, which is a causal residual TDNN."""

    width: int = 96
    inner: int = 192
    """The width inside a block."""
    stem: int = 4
    """Frames that the first layer sees."""
    dilations: tuple[int, ...] = (1, 2, 4, 1, 2, 4, 6)
    """There is a residual block for each, which sees two frames this far apart."""
    lookahead: int = 4
    """Each layer looks only back, and the output describes the frame this many before the latest."""


@dataclass(frozen=True)
class BatchMix:
    """How many pairs of examples of each kind a batch has, on average. It also has one example without speech."""

    words: float = 0.8
    """Two takes of the same lone words."""
    census: float = 0.7
    """Stretches that recur in fluent digits and letters."""
    repeats: float = 3.0
    """Stretches that recur in read speech."""
    copies: float = 2.5
    """The same recordings, augmented in two ways."""


@dataclass(frozen=True)
class LossWeights:
    """The weight of each of the encoder's losses, which `encoder/losses.py` describes."""

    teacher: float = 3.0
    pairs: float = 2.0
    mfcc: float = 10.0
    speaker: float = 0.3
    vad: float = 4.0
    distortion: float = 1.0


@dataclass(frozen=True)
class EncoderConfig:
    """The training of the encoder."""

    architecture: Architecture = Architecture()
    batch: BatchMix = BatchMix()
    loss_weights: LossWeights = LossWeights()
    updates: int = 12_000
    muon_rate: float = 0.016
    muon_decay: float = 0.03
    adam_rate: float = 0.004
    temperature: float = 0.09
    """Of the contrastive losses."""
    checkpoint_every: int = 250


@dataclass(frozen=True)
class BackgroundConfig:
    """The speaker-independent projection and codebook."""

    batches: int = 60
    batch: BatchMix = BatchMix(words=3, census=1, repeats=3, copies=0)
    spectral_share: float = 0.42
    """The share of the squared distance between two tokens of a sound that comes from the MFCCs."""
    shrinkage: float = 0.1
    """The isotropic part added to LDA's within-class covariance, so that no direction is magnified without bound."""


@dataclass(frozen=True)
class SessionsConfig:
    """The simulated sessions on which the verifier is fitted. The numbers in each mapping are relative frequencies."""

    usual: int = 2250
    hard: int = 700
    """These are as hard as life often is and the recordings are not."""
    impostor_seconds: int = 55
    """The talk or music that follows the user's speech."""
    corpora: dict[str, float] = field(
        default_factory=lambda: {
            "voices": 35,
            "fast": 16,
            "words": 25,
            "census": 18,
            "strings": 3,
            "synthetic": 2,
            "whistles": 1,
        }
    )
    conditions: dict[str, float] = field(
        default_factory=lambda: {
            "clean": 8,
            "noise": 4,
            "television": 2,
            "music": 1.5,
            "reverb": 3,
            "clipping": 1,
            "agc": 1,
            "suppression": 1.5,
            "microphone": 1.5,
            "telephone": 1.5,
            "bursts": 1.5,
            "false starts": 2,
            "trailing off": 1,
            "mood": 3,
            "tempo": 2.5,
        }
    )
    hard_conditions: dict[str, float] = field(
        default_factory=lambda: {"another day": 4, "mood": 2, "noise": 3, "clipping": 2, "reverb": 1.5, "television": 1}
    )


@dataclass(frozen=True)
class VerifierTraining:
    """The training of the verifier's two confidence networks."""

    hidden: int = 96
    ensemble_size: int = 5
    """Networks that are fitted from different seeds, and averaged."""
    updates: int = 4000
    batch_size: int = 512
    rate: float = 0.01
    weight_decay: float = 0.35
    input_noise: float = 0.15
    """In standard deviations. The sessions reuse a few thousand recordings, which the networks must not memorise."""
    session_features: tuple[str, ...] = ("speaker_cosine_profile", "f0_similarity")
    """These change from day to day far more than in any simulation, and get a whole standard deviation of noise."""


@dataclass(frozen=True)
class PhraseSessionsConfig:
    """The simulated commands on which the posterior is fitted. Mappings hold relative frequencies."""

    count: int = 720
    trials: int = 24
    """Commands in each session."""
    slips: float = 0.45
    """The share of spliced commands that go wrong. The fitting weighs them down to the priors of the product."""
    impostor_seconds: int = 20
    corpora: dict[str, float] = field(
        default_factory=lambda: {"voices": 35, "fast": 15, "words": 22, "census": 24, "strings": 8}
    )
    conditions: dict[str, float] = field(
        default_factory=lambda: {
            "clean": 8,
            "noise": 5,
            "television": 1,
            "music": 1,
            "reverb": 3,
            "clipping": 0.7,
            "agc": 0.5,
            "suppression": 0.5,
            "microphone": 0.7,
            "telephone": 0.5,
        }
    )


@dataclass(frozen=True)
class PosteriorTraining:
    """The fitting of the posterior's weights."""

    rounds: tuple[float, ...] = (0.3, 1)
    """The share of the sessions that each round decodes and is fitted to."""
    decay: float = 1.0


@dataclass(frozen=True)
class FitConfig:
    """All the settings. The defaults are those of `make fit`."""

    fbank: FbankConfig = FbankConfig()
    teacher: TeacherConfig = TeacherConfig()
    pairs: PairsConfig = PairsConfig()
    encoder: EncoderConfig = EncoderConfig()
    background: BackgroundConfig = BackgroundConfig()
    sessions: SessionsConfig = field(default_factory=SessionsConfig)
    verifier: VerifierTraining = VerifierTraining()
    phrase_sessions: PhraseSessionsConfig = field(default_factory=PhraseSessionsConfig)
    posterior: PosteriorTraining = PosteriorTraining()


MINIATURE = FitConfig(
    fbank=FbankConfig(synthetic_music=4, whistles=5),
    teacher=TeacherConfig(pca_windows=2),
    encoder=EncoderConfig(Architecture(width=48, inner=64, dilations=(1, 2, 4)), updates=200, checkpoint_every=50),
    background=BackgroundConfig(batches=8),
    sessions=SessionsConfig(
        usual=50, hard=6, impostor_seconds=15, corpora=dict.fromkeys(SessionsConfig().corpora, 2) | {"synthetic": 1}
    ),
    verifier=VerifierTraining(ensemble_size=2, updates=300),
    phrase_sessions=PhraseSessionsConfig(count=16, trials=10, impostor_seconds=4),
    posterior=PosteriorTraining(rounds=(1,)),
)
"""The settings of `make fit-check`."""
