"""The commands that take labelled data: demo, evaluate and train."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

import hsml
from hsml._text import NOTICE, class_names, counted
from hsml.batch import choices

from . import options as o
from .run import LEARNING, running
from .scoring import Destinations, score_classifier, score_segmenters
from .terminal import say, working, write

if TYPE_CHECKING:
    from hsml.datasets import Dataset

_NEXT_STEPS = """
The data above is SIMULATED. The scores show that hsml works here, not how accurate it is.
For real data, such as the PhysioNet/CinC Challenge 2016 set or a folder for each class:

  hsml evaluate path/to/physionet2016
  hsml train path/to/physionet2016 --output model.hsml
  hsml predict --model model.hsml visit.wav
  hsml report visit.wav --output visit.html
"""

Page = Annotated[
    Path | None,
    Option("--report", metavar="PAGE", help="Write an .html with figures and the worst errors."),
]


def demo(seed: o.Seed = 0, page: Page = None) -> None:
    """Cross-validate on simulated recordings, with no download."""
    with running() as run:
        from hsml.batch import outputs

        outputs.check_page(page)
        outputs.check_outputs([page], [])
        with working("Simulating"):
            data = hsml.datasets.simulate_dataset(40, random_state=seed)
        model = hsml.HeartSoundClassifier(random_state=seed)
        score_classifier(run, model, data, "Simulated data", 5, seed, Destinations(page=page))
        write(_NEXT_STEPS)
        say(NOTICE)


def evaluate(
    data: o.Data,
    task: Annotated[
        o.Task, Option(case_sensitive=False, help="What to score.")
    ] = o.Task.classification,
    folds: Annotated[
        int | None,
        Option(metavar="N", min=2, help="Folds, which never share a person. Default: 5."),
    ] = None,
    leave_one_source_out: Annotated[
        bool, Option("--leave-one-source-out", help="Test on each source, trained on the others.")
    ] = False,
    seed: o.Seed = 0,
    target: o.Target = None,
    classifier: o.Classifier = None,
    kinds: o.Features = None,
    sensitivity: o.Sensitivity = None,
    balance_sources: o.BalanceSources = False,
    segmenter: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(choices.SEGMENTERS)}. Default: hsmm. With --task "
            "segmentation, any of them, with commas. Default: all.",
        ),
    ] = None,
    settings: o.Settings = None,
    tune: Annotated[
        bool, Option("--tune", help="With --task segmentation, tune each method in the folds.")
    ] = False,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Save the scores: .csv or .json."),
    ] = None,
    form: Annotated[
        o.Format | None, Option("--format", case_sensitive=False, help="Default: tables.")
    ] = None,
    predictions: Annotated[
        Path | None, Option(metavar="FILE", help="Save each recording's result: .csv or .json.")
    ] = None,
    page: Page = None,
    sample_rate: o.SampleRate = None,
    channel: o.Channel = None,
    ecg_channel: o.EcgChannel = None,
    jobs: o.Jobs = None,
    cache: o.Cache = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Cross-validate a classifier, or score segmenters.

    A classifier's scores come with intervals, within each source too, and beside the score of
    guessing from the source alone. Segmenters are scored against the data's annotations.
    """
    segmenting = task is o.Task.segmentation
    for_classifiers = {
        "--leave-one-source-out": leave_one_source_out,
        "--classifier": classifier,
        "--features": kinds,
        "--sensitivity": sensitivity,
        "--balance-sources": balance_sources,
    }
    for flag, given in (for_classifiers if segmenting else {"--tune": tune}).items():
        if given:
            raise BadParameter(f"{flag} does not go with --task {task.value}")
    if folds and leave_one_source_out:
        raise BadParameter("--folds does not go with --leave-one-source-out")

    with running(jobs, scheduler, cache) as run:
        from hsml.batch import outputs

        table_format = outputs.table_format(output, o.value(form))
        outputs.table_format(predictions, None)
        outputs.check_page(page)
        reading = o.reading(sample_rate, channel, ecg_channel)
        dataset = _load(data, target, reading, [output, predictions, page])
        to = Destinations(table_format, output, predictions, page)
        if segmenting:
            names = segmenter or _every_segmenter(dataset)
            methods = choices.make_segmenters(names, cache)
            choices.apply_settings(settings or [], methods, bare=list(methods))
            score_segmenters(run, methods, dataset, str(data), tune, folds or 5, seed, to)
        else:
            model = choices.make_model(
                segmenter=",".join(segmenter or []),
                features=kinds or [],
                classifier=classifier,
                settings=settings or [],
                sensitivity=sensitivity,
                balance_sources=balance_sources,
                seed=seed,
                cache=cache,
            )
            cv = "source" if leave_one_source_out else folds or 5
            score_classifier(run, model, dataset, str(data), cv, seed, to)
        say(NOTICE)


def train(
    data: o.Data,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="MODEL", help="The file to write, such as model.hsml."),
    ],
    seed: o.Seed = 0,
    target: o.Target = None,
    classifier: o.Classifier = None,
    kinds: o.Features = None,
    sensitivity: o.Sensitivity = None,
    balance_sources: o.BalanceSources = False,
    segmenter: o.Segmenter = None,
    settings: o.Settings = None,
    sample_rate: o.SampleRate = None,
    channel: o.Channel = None,
    ecg_channel: o.EcgChannel = None,
    jobs: o.Jobs = None,
    cache: o.Cache = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Fit a classifier on all of the data, and save it.

    To learn how good it is, run hsml evaluate with the same options.
    """
    with running(jobs, scheduler, cache) as run:
        dataset = _load(data, target, o.reading(sample_rate, channel, ecg_channel), [output])
        model = choices.make_model(
            segmenter=segmenter,
            features=kinds or [],
            classifier=classifier,
            settings=settings or [],
            sensitivity=sensitivity,
            balance_sources=balance_sources,
            seed=seed,
            cache=cache,
        )
        dataset = run.readable(dataset)
        model.set_params(n_jobs=run.n_jobs(list(dataset.recordings), LEARNING))
        with working("Fitting"):
            model.fit(dataset.recordings, dataset.labels, dataset.groups, dataset.sources)
        hsml.save_model(model, output)
        people = counted(len(set(dataset.groups)), "person", "people")
        classes = ", ".join(class_names(model.classes_).values())
        say(f"Trained on {counted(len(dataset), 'recording')} of {people}; classes: {classes}.")
        say(f"Wrote {output}. Use it with: hsml predict --model {output} FILES")
        say(NOTICE)


def _load(path: Path, target: str | None, reading: Any, written: list[Path | None]) -> "Dataset":
    from hsml.batch.outputs import check_outputs, label_tables
    from hsml.batch.running import source_path

    check_outputs(written, [path, *label_tables(path)])
    with working("Loading"):
        dataset = hsml.load_dataset(path, target=target, **reading)
    check_outputs(written, map(source_path, dataset.recordings))
    return dataset


def _every_segmenter(data: "Dataset") -> list[str]:
    """Giordano's method is among them only if every recording has the ECG that it needs."""
    from hsml.batch.rows import all_have_ecg

    with_ecg = all_have_ecg(list(data.recordings))
    return [name for name in choices.SEGMENTERS if with_ecg or name != "giordano"]
