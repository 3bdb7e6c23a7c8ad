"""Train the module classifier: `python -m training.infrared_classifier DATA`.

DATA holds images.zip and labels.csv. Needs the `train` dependency group.
"""

import argparse
import copy
import math
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import nn
from torch.nn import functional
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from pv_pipeline.atomic import replacing
from pv_pipeline.state_detection.infrared.classes import CLASSES
from pv_pipeline.state_detection.infrared.classifier import (
    CROP_HEIGHT_PX,
    CROP_WIDTH_PX,
    WEIGHTS,
    features,
)
from training.infrared_crops import SEED, Crops, read_splits

EPOCHS = 80
BATCH = 128
LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.1
WARM_UP_SHARE = 0.03
LABEL_SMOOTHING = 0.03
AVERAGE_DECAY = 0.997
# A class is drawn in proportion to its size to this power, so that the rare ones are learned.
CLASS_BALANCE_POWER = 0.75
SAVE_EVERY_EPOCHS = 5


class Convolution(nn.Module):
    """3 x 3, normalised and rectified. The kernel is kept as a matrix, as Muon requires."""

    def __init__(self, inputs: int, outputs: int, *, pool: bool = False) -> None:
        super().__init__()
        self.kernel = nn.Parameter(torch.randn(outputs, 9 * inputs) / math.sqrt(9 * inputs))
        self.pool = nn.MaxPool2d(2) if pool else nn.Identity()
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        kernel = self.kernel.view(self.kernel.shape[0], 3, 3, -1).permute(0, 3, 1, 2)
        return self.norm(self.pool(functional.conv2d(maps, kernel, padding=1))).relu()


class Network(nn.Module):
    """About 27 million multiplications a crop: what a frame of 300 modules can afford."""

    def __init__(self) -> None:
        super().__init__()
        self.fine = nn.Sequential(
            Convolution(3, 32, pool=True), Convolution(32, 48), Convolution(48, 80, pool=True)
        )
        self.middle = nn.Sequential(Convolution(80, 80), Convolution(80, 80))
        self.reduce = Convolution(80, 128, pool=True)
        self.coarse = Convolution(128, 128)
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(256, len(CLASSES)))

    def forward(self, crops: torch.Tensor) -> torch.Tensor:
        maps = self.fine(crops)
        maps = self.reduce(maps + self.middle(maps))
        maps = maps + self.coarse(maps)
        peaks = functional.max_pool2d(maps, (CROP_HEIGHT_PX // 8, CROP_WIDTH_PX // 8))
        return self.head(torch.cat([maps.mean((2, 3)), peaks.flatten(1)], dim=1) / 2)


def augment(crop: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The module as another camera, palette or outline might have shown it."""
    grey: np.ndarray = crop[:: rng.choice((1, -1)), :: rng.choice((1, -1))].astype(np.float32)
    if rng.random() < 0.6:
        warp = np.eye(2) + rng.normal(0, [[0.04, 0.015], [0.015, 0.03]])
        centre = np.array([CROP_WIDTH_PX - 1, CROP_HEIGHT_PX - 1]) / 2
        shift = centre - warp @ centre + rng.normal(0, 0.7, 2)
        grey = cv2.warpAffine(
            grey,
            np.column_stack([warp, shift]),
            (CROP_WIDTH_PX, CROP_HEIGHT_PX),
            flags=cv2.INTER_CUBIC,
            borderMode=cv2.BORDER_REPLICATE,
        )
    if rng.random() < 0.25:
        # Blurs when positive, sharpens when negative.
        grey = grey + rng.uniform(-1, 1) * (cv2.GaussianBlur(grey, (0, 0), 1.0) - grey)
    if rng.random() < 0.6:
        level = grey.mean()
        grey = (grey - level) * math.exp(rng.normal(0, 0.2)) + level + rng.normal(0, 12)
    if rng.random() < 0.2:
        grey = grey + rng.normal(0, rng.uniform(0.3, 2), grey.shape)
    return grey.round().clip(0, 255)


def train(splits: dict[str, Crops], epochs: int, weights: Path) -> None:
    torch.manual_seed(SEED)
    rng = np.random.default_rng(SEED)
    crops = splits["train"]
    network = Network()
    average = AveragedModel(
        network, multi_avg_fn=get_ema_multi_avg_fn(AVERAGE_DECAY), use_buffers=True
    )
    optimisers = _optimisers(network)
    chance = np.bincount(crops.labels)[crops.labels] ** (CLASS_BALANCE_POWER - 1)
    steps = len(chance) // BATCH
    for epoch in range(1, epochs + 1):
        for step, rows in enumerate(
            rng.choice(len(chance), (steps, BATCH), p=chance / chance.sum())
        ):
            grey = np.stack([augment(crop, rng) for crop in crops.grey[rows]])
            _loss(network, grey, crops.labels[rows]).backward()
            _step(optimisers, progress=(epoch - 1 + (step + 1) / steps) / epochs)
            average.update_parameters(network)
        if epoch % SAVE_EVERY_EPOCHS == 0 or epoch == epochs:
            _report(epoch, average.module, splits["validation"])
            export(average.module, weights)


def _optimisers(network: Network) -> list[torch.optim.Optimizer]:
    kernels = [value for name, value in network.named_parameters() if name.endswith("kernel")]
    others = [value for name, value in network.named_parameters() if not name.endswith("kernel")]
    return [
        torch.optim.Muon(kernels, weight_decay=WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0.01, fused=True),
    ]


def _loss(network: Network, grey: np.ndarray, labels: np.ndarray) -> torch.Tensor:
    inputs = torch.from_numpy(features(grey)).contiguous(memory_format=torch.channels_last)
    with torch.autocast("cpu", dtype=torch.bfloat16):
        scores = network(inputs)
    return functional.cross_entropy(
        scores.float(), torch.from_numpy(labels), label_smoothing=LABEL_SMOOTHING
    )


def _step(optimisers: list[torch.optim.Optimizer], progress: float) -> None:
    for optimiser in optimisers:
        rate = LEARNING_RATE * min(progress / WARM_UP_SHARE, 1 - progress)
        optimiser.param_groups[0]["lr"] = rate
        optimiser.step()
        optimiser.zero_grad()


def _report(epoch: int, network: nn.Module, crops: Crops) -> None:
    with torch.no_grad():
        found = network.eval()(torch.from_numpy(features(crops.grey))).argmax(1).numpy()
    print(
        f"epoch {epoch}, {time.process_time():.0f} CPU s, validation: "
        f"faulty or not {np.mean((found > 0) == (crops.labels > 0)):.1%}, "
        f"twelve classes {np.mean(found == crops.labels):.1%}",
        flush=True,
    )


def export(network: nn.Module, weights: Path) -> None:
    with replacing(weights) as scratch:
        torch.onnx.export(
            nn.Sequential(copy.deepcopy(network), nn.Softmax(dim=1)).eval(),
            (torch.zeros(1, 3, CROP_HEIGHT_PX, CROP_WIDTH_PX),),
            str(scratch),
            input_names=["crops"],
            output_names=["probabilities"],
            dynamic_axes={"crops": {0: "count"}, "probabilities": {0: "count"}},
            dynamo=False,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--epochs", type=int, default=EPOCHS)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    train(read_splits(arguments.data), arguments.epochs, arguments.out)


if __name__ == "__main__":
    main()
