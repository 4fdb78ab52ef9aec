"""The emission model: a residual convolutional network over time, and its gradient.

Layers at the frame rate find the sounds. Between them, wider layers at a quarter of that rate see
the beats on either side, which is what tells S1 from S2. Activations have shape (time, clip,
channel), so that a shift in time is a contiguous slice.
"""

import numpy as np

from .frontend import N_BANDS
from .states import N_STATES

Weights = dict[str, np.ndarray]

STRIDE = 4  # frames to one coarse step; the length of an input is a multiple of it
_FINE, _COARSE = 16, 48  # channels
# Residual layers, by name, with the distance between their three taps.
_BEFORE = {"before": 1}
_CONTEXT = {f"context{i}": gap for i, gap in enumerate((1, 3, 9, 2, 6, 18, 4, 1), start=1)}
_AFTER = {"after": 1}

_BLOCK = 8192  # frames evaluated at once
_MARGIN = STRIDE * (sum(_CONTEXT.values()) + 3)  # covers all that an output depends on


def initial_weights(rng: np.random.Generator) -> Weights:
    """Random kernels of shape (taps, inputs, outputs), and a zero bias for each."""
    layers = {"input": ((3, N_BANDS, _FINE), 1.0)}
    layers |= dict.fromkeys(_BEFORE | _AFTER, ((3, _FINE, _FINE), 0.5))
    layers |= dict.fromkeys(_CONTEXT, ((3, _COARSE, _COARSE), 0.5))
    layers["down"] = (1, STRIDE * _FINE, _COARSE), 1.0
    layers["up"] = (1, _COARSE, STRIDE * _FINE), 0.5
    layers["output"] = (1, _FINE, N_STATES), 0.3
    weights = {}
    for name, (shape, gain) in layers.items():
        spread = gain / np.sqrt(shape[0] * shape[1])
        weights[name] = rng.normal(0, spread, shape).astype(np.float32)
        weights[f"{name}_bias"] = np.zeros(shape[2], dtype=np.float32)
    return weights


def log_posteriors(weights: Weights, features: np.ndarray) -> np.ndarray:
    """Log probability of each state in each frame of one recording; shape (N_STATES, n_frames)."""
    n_frames = len(features)
    padded = np.concatenate([features, *[features[-1:]] * (-n_frames % STRIDE)])[:, None]
    logits = np.empty((N_STATES, len(padded)), dtype=np.float32)
    for start in range(0, n_frames, _BLOCK):
        lead = min(start, _MARGIN)
        block = forward(weights, padded[start - lead : start + _BLOCK + _MARGIN])
        logits[:, start : start + _BLOCK] = block[lead : lead + _BLOCK, 0].T
    return log_softmax(logits[:, :n_frames])


def log_softmax(logits: np.ndarray) -> np.ndarray:
    """Normalise along the first axis."""
    shifted = logits - logits.max(axis=0)
    shifted -= np.log(np.exp(np.maximum(shifted, -40)).sum(axis=0))  # subnormals are slow
    return shifted


def forward(weights: Weights, features: np.ndarray, inputs: Weights | None = None) -> np.ndarray:
    """Logits for a batch of clips. What each layer read is kept in `inputs`, for `backward`."""

    def layer(name: str, x: np.ndarray, gap: int = 1) -> np.ndarray:
        if inputs is not None:
            inputs[name] = x
        return _convolve(x, weights[name], weights[f"{name}_bias"], gap)

    def residuals(layers: dict[str, int], x: np.ndarray) -> np.ndarray:
        for name, gap in layers.items():
            x += layer(name, _relu(x), gap)
        return x

    fine = residuals(_BEFORE, layer("input", features))
    coarse = residuals(_CONTEXT, layer("down", _pack(_relu(fine))))
    fine += _unpack(layer("up", _relu(coarse)))
    return layer("output", _relu(residuals(_AFTER, fine)))


def backward(weights: Weights, inputs: Weights, slope: np.ndarray) -> Weights:
    """The gradient of a loss by every weight, given its gradient `slope` by the logits."""
    gradients = {}

    def layer(name: str, dy: np.ndarray, gap: int = 1) -> np.ndarray:
        """Record a layer's gradients, and return that by its input before the rectifier."""
        x, kernel = inputs[name], weights[name]
        gradients[name] = _kernel_gradient(x, dy, len(kernel), gap)
        gradients[f"{name}_bias"] = np.ones(len(_rows(dy)), dtype=dy.dtype) @ _rows(dy)
        dx = _convolve(dy, np.ascontiguousarray(kernel[::-1].transpose(0, 2, 1)), None, gap)
        dx *= x > 0
        return dx

    def residuals(layers: dict[str, int], dy: np.ndarray) -> np.ndarray:
        for name, gap in reversed(layers.items()):
            dy += layer(name, dy, gap)
        return dy

    fine = residuals(_AFTER, layer("output", slope))
    coarse = residuals(_CONTEXT, layer("up", _pack(fine)))
    fine += _unpack(layer("down", coarse))
    layer("input", residuals(_BEFORE, fine))
    return gradients


def _convolve(x: np.ndarray, kernel: np.ndarray, bias: np.ndarray | None, gap: int) -> np.ndarray:
    """One tap, or three that are `gap` steps apart, with zeros beyond the ends."""
    rows, shift = _rows(x), gap * x.shape[1]
    y = rows @ kernel[len(kernel) // 2]
    if len(kernel) == 3:
        y[shift:] += rows[:-shift] @ kernel[0]
        y[:-shift] += rows[shift:] @ kernel[2]
    if bias is not None:
        y += bias
    return y.reshape(len(x), x.shape[1], -1)


def _kernel_gradient(x: np.ndarray, dy: np.ndarray, taps: int, gap: int) -> np.ndarray:
    rows, slopes, shift = _rows(x), _rows(dy), gap * x.shape[1]
    centre = rows.T @ slopes
    if taps == 1:
        return centre[None]
    return np.stack([rows[:-shift].T @ slopes[shift:], centre, rows[shift:].T @ slopes[:-shift]])


def _relu(x: np.ndarray) -> np.ndarray:
    return np.maximum(x, np.zeros_like(x))  # NumPy vectorises this, but not a scalar operand


def _rows(x: np.ndarray) -> np.ndarray:
    return x.reshape(-1, x.shape[2])


def _pack(x: np.ndarray) -> np.ndarray:
    """Lay each `STRIDE` frames side by side as the channels of one step."""
    steps, clips = len(x) // STRIDE, x.shape[1]
    return x.reshape(steps, STRIDE, clips, -1).swapaxes(1, 2).reshape(steps, clips, -1)


def _unpack(x: np.ndarray) -> np.ndarray:
    steps, clips = x.shape[:2]
    return x.reshape(steps, clips, STRIDE, -1).swapaxes(1, 2).reshape(steps * STRIDE, clips, -1)
