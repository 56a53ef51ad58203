"""Print the encoder's rows for speed.py, separated by tabs. The baseline is the same network in onnxruntime."""

from collections.abc import Callable
from functools import partial

import numpy as np
import onnx
import onnxruntime

from bench.kernel import best_times
from recognizer.frontend.convolution import ACTIVATION_LIMIT
from recognizer.frontend.encoder import ENCODER_WEIGHTS, Encoder, load_encoder
from recognizer.frontend.filterbank import CHANNELS
from recognizer.frontend.layout import DISTORTION, VECTOR_SIZE
from recognizer.frontend.normalization import ENCODER_INPUTS, normalized

FRAMES, LIVE = 1200, 5
_CONTEXT = 8


def onnx_session(arrays: dict[str, np.ndarray]) -> onnxruntime.InferenceSession:
    """Build the encoder in ONNX, for blocks of `LIVE` frames. Each layer's context is an input and an output."""
    width = arrays["stem"].shape[1]
    lines = []
    constants = {"kept": np.arange(LIVE, LIVE + _CONTEXT)}
    constants |= {"ones": np.ones(width, "f4"), "least": np.array(0, "f4"), "most": np.array(ACTIVATION_LIMIT, "f4")}

    def layer(name: str, matrix: np.ndarray, source: str) -> None:
        constants.update({f"w_{name}": matrix[:-1].astype("f4"), f"b_{name}": matrix[-1].astype("f4")})
        lines.append(f"{name} = Gemm({source}, w_{name}, b_{name})")

    def taps(n: int, count: int, dilation: int) -> str:
        constants[f"places{n}"] = _CONTEXT + np.arange(LIVE)[:, None] + dilation * np.arange(1 - count, 1)
        lines.extend([f"all{n} = Concat<axis=0>(past{n}, a{n})", f"next{n} = Gather(all{n}, kept)"])
        lines.extend([f"taps{n} = Gather(all{n}, places{n})", f"flat{n} = Flatten(taps{n})"])
        return f"flat{n}"

    layer("h0", arrays["stem"], taps(0, len(arrays["stem"]) // ENCODER_INPUTS, 1))
    for n, (up, down, dilation) in enumerate(zip(arrays["ups"], arrays["downs"], arrays["dilations"], strict=True), 1):
        lines.append(f"a{n} = LayerNormalization(h{n - 1}, ones)")
        layer(f"up{n}", up, taps(n, 2, dilation))
        lines.append(f"positive{n} = Clip(up{n}, least, most)")
        layer(f"down{n}", down, f"positive{n}")
        lines.append(f"h{n} = Add(h{n - 1}, down{n})")
    lines.append(f"last = LayerNormalization(h{n}, ones)")
    layer("outputs", arrays["head"], "last")
    past = ", ".join(f"float[{_CONTEXT}, {width if k else ENCODER_INPUTS}] past{k}" for k in range(n + 1))
    model = onnx.parser.parse_model(
        f'<ir_version: 8, opset_import: ["": 17]> network (float[{LIVE}, {ENCODER_INPUTS}] a0, {past}) '
        f"=> (float[{LIVE}, ?] outputs, {past.replace('past', 'next')}) {{ {' '.join(lines)} }}"
    )
    model.graph.initializer.extend(onnx.numpy_helper.from_array(array, name) for name, array in constants.items())
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 3
    return onnxruntime.InferenceSession(model.SerializeToString(), options)


def streaming(session: onnxruntime.InferenceSession, inputs: np.ndarray) -> Callable[[], np.ndarray]:
    names, shapes = zip(*((one.name, one.shape) for one in session.get_inputs()), strict=True)

    def job() -> np.ndarray:
        past = [np.zeros(shape, np.float32) for shape in shapes[1:]]
        for block in inputs.reshape(-1, LIVE, ENCODER_INPUTS):
            outputs, *past = session.run(None, dict(zip(names, (block, *past), strict=True)))
        return outputs

    return job


def main() -> None:
    rng = np.random.default_rng(0)
    arrays = dict(np.load(ENCODER_WEIGHTS))
    encoder = Encoder(load_encoder())
    square = rng.standard_normal((1024, 1024), np.float32)
    powers = rng.lognormal(0, 2, (FRAMES, CHANNELS)).astype("f4")
    baseline = streaming(onnx_session(arrays), normalized(powers))
    vectors = np.empty((FRAMES, VECTOR_SIZE), np.float32)

    def live() -> None:
        for first in range(0, FRAMES, LIVE):
            encoder.encode(powers[first : first + LIVE], vectors[first:])

    jobs = partial(encoder.encode, powers, vectors), live, baseline, partial(np.matmul, square, square)
    whole, ours, theirs, product = best_times(*jobs) / (FRAMES, FRAMES, FRAMES, 1024**3)
    np.testing.assert_allclose(vectors[-LIVE:, DISTORTION], baseline()[:, DISTORTION], atol=0.01)
    count = sum(arrays[name].size for name in ("stem", "ups", "downs", "head"))
    print(f"Encoder, {count:,} weights\t{1e6 * whole:.1f} µs a frame\t{count * product / whole:.0%} of peak")
    found = f"{1e6 * ours:.1f} µs a frame; onnxruntime {1e6 * theirs:.1f} µs"
    print(f"Encoder, {LIVE} frames at a time\t{found}\t{theirs / ours:.1f} times faster")


if __name__ == "__main__":
    main()
