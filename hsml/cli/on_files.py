"""The commands that take recordings: segment, features, predict and report."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from hsml._text import NOTICE, counted
from hsml.batch import choices

from . import options as o
from .run import DRAWING, MEASURING, SEGMENTING, Run, running
from .tables import deliver, emit
from .terminal import say

if TYPE_CHECKING:
    from hsml.recording import Recording


def segment(
    files: o.Files,
    sounds: Annotated[
        bool, Option("--sounds", help="Give a row for each S1 and S2, not one for each file.")
    ] = False,
    output: o.Output = None,
    form: o.TableFormat = None,
    plot: Annotated[
        Path | None,
        Option(metavar="PATH", help="Draw each recording: to a .png, .svg or .pdf, or a folder."),
    ] = None,
    annotations: Annotated[
        Path | None,
        Option(metavar="PATH", help="Save the timings: to a .tsv, .txt or .csv, or a folder."),
    ] = None,
    annotation_format: Annotated[
        o.AnnotationFormat | None,
        Option(case_sensitive=False, help="Default: by the file's suffix; in a folder, circor."),
    ] = None,
    segmenter: o.Segmenter = None,
    settings: o.Settings = None,
    sample_rate: o.SampleRate = None,
    channel: o.Channel = None,
    ecg_channel: o.EcgChannel = None,
    jobs: o.Jobs = None,
    cache: o.Cache = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Find S1 and S2, the heart rate and the intervals.

    Times are in seconds. An unusable recording gets a reason in place of a heart rate.
    """
    if annotation_format and annotations is None:
        raise BadParameter("--annotation-format needs --annotations")
    with running(jobs, scheduler, cache) as run:
        from hsml.batch import outputs, rows

        paths, recordings = _find(run, files, o.reading(sample_rate, channel, ecg_channel))
        kind = o.value(annotation_format)
        marks: list[Path] = []
        images = [] if plot is None else outputs.plot_paths(plot, paths)
        if annotations is not None:
            marks, kind = outputs.annotation_paths(annotations, paths, kind)
        table_format = outputs.table_format(output, o.value(form))
        outputs.check_outputs([output, *images, *marks], paths)
        method = choices.make_segmenter(segmenter, (), cache)
        choices.apply_settings(settings or [], {"segmenter": method}, bare=["segmenter"])

        work = partial(rows.segment, method, images[0].suffix[1:].lower() if images else None)
        table: list[rows.Row] = []
        for place, result in run.each(
            work, recordings, "Segmenting", DRAWING if images else SEGMENTING
        ):
            table += rows.sound_rows(result) if sounds else [result.row]
            if result.row["reason"] and (sounds or marks):
                run.warn(f"{paths[place]}: {result.row['reason']}, so do not trust its timings")
            try:
                rows.save(
                    result, images[place] if images else None, marks[place] if marks else None, kind
                )
            except (OSError, ValueError) as error:
                run.fail(str(error))
        emit(table, table_format, output, rows.SOUND_COLUMNS if sounds else ())
        for written in filter(None, (plot, annotations)):
            say(f"Wrote {written}")
        if sys.stdout.isatty() and not (sounds or output or form or plot or annotations):
            say("Add --sounds for the time of each sound, or --plot picture.png to see them.")


def features(
    files: o.Files,
    kinds: o.Features = None,
    output: o.Output = None,
    form: o.TableFormat = None,
    segmenter: o.Segmenter = None,
    settings: o.Settings = None,
    sample_rate: o.SampleRate = None,
    channel: o.Channel = None,
    ecg_channel: o.EcgChannel = None,
    jobs: o.Jobs = None,
    cache: o.Cache = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Measure each recording, as a row for your own models.

    By default the short_term, long_term and cycle features; components needs an ECG.
    """
    with running(jobs, scheduler, cache) as run:
        from hsml.batch import outputs, rows

        paths, recordings = _find(run, files, o.reading(sample_rate, channel, ecg_channel))
        table_format = outputs.table_format(output, o.value(form))
        outputs.check_outputs([output], paths)
        extractors = choices.make_features(kinds or ["short_term,long_term,cycle"], cache)
        method = choices.make_segmenter(segmenter, extractors, cache)
        choices.apply_settings(settings or [], {"segmenter": method, **extractors}, ["segmenter"])

        work = partial(rows.measure, method, list(extractors.values()))
        table = [row for _, row in run.each(work, recordings, "Measuring", MEASURING)]
        emit(table, table_format, output)


def predict(
    files: o.Files,
    model: o.Model = None,
    combine: Annotated[
        o.People | None,
        Option(
            case_sensitive=False,
            help="Give one answer for each person, whose recordings are all the files, those in "
            "one folder, or those whose names agree up to the first underscore.",
        ),
    ] = None,
    output: o.Output = None,
    form: o.TableFormat = None,
    sample_rate: o.SampleRate = None,
    channel: o.Channel = None,
    ecg_channel: o.EcgChannel = None,
    jobs: o.Jobs = None,
    cache: o.Cache = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Classify recordings with your model, or detect murmurs.

    With no model this is murmur detection, not diagnosis. The answer for an unusable recording
    is "unsure", with the reason.
    """
    with running(jobs, scheduler, cache) as run:
        from hsml.batch import outputs
        from hsml.batch.judging import Judge

        paths, recordings = _find(run, files, o.reading(sample_rate, channel, ecg_channel))
        table_format = outputs.table_format(output, o.value(form))
        outputs.check_outputs([output], [*paths, model])
        judge = Judge(model, cache)

        verdicts = [verdict for _, verdict in run.each(judge, recordings, "Listening", MEASURING)]
        table = judge.by_person(verdicts, combine.value) if combine else map(judge.row, verdicts)
        emit(list(table), table_format, output)
        say(f"{judge.about} {NOTICE}")


def report(
    files: o.Files,
    output: Annotated[Path, Option("--output", "-o", metavar="PAGE", help="The .html to write.")],
    model: o.Model = None,
    segmenter: o.Segmenter = None,
    settings: o.Settings = None,
    sample_rate: o.SampleRate = None,
    channel: o.Channel = None,
    ecg_channel: o.EcgChannel = None,
    jobs: o.Jobs = None,
    cache: o.Cache = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Write one HTML page to see and hear recordings.

    It shows each segmented waveform with its audio, heart rate, intervals, quality and the
    model's answer, and needs no network. The page contains the recordings' sound.
    """
    with running(jobs, scheduler, cache) as run:
        from hsml.batch import cards, outputs
        from hsml.batch.judging import Judge
        from hsml.plotting.report import MOST_PLAYERS, recordings_page, seconds_each

        paths, recordings = _find(run, files, o.reading(sample_rate, channel, ecg_channel))
        outputs.check_page(output)
        outputs.check_outputs([output], [*paths, model])
        method = None
        if segmenter or settings:
            method = choices.make_segmenter(segmenter, (), cache)
            choices.apply_settings(settings or [], {"segmenter": method}, bare=["segmenter"])
        judge = Judge(model, cache)

        played = {recording.name for recording in recordings[:MOST_PLAYERS]}
        work = partial(cards.recording_cards, judge, method, seconds_each(len(paths)), played)
        made = [card for _, card in run.each(work, recordings, "Listening", MEASURING)]
        if len(paths) > MOST_PLAYERS:
            run.warn(f"Only the first {MOST_PLAYERS} of {counted(len(paths), 'file')} are drawn")
        deliver(recordings_page(made, judge.about, run.failures), output)


def _find(run: Run, files: list[Path], reading: Any) -> tuple[list[Path], list["Recording"]]:
    """Expand folders, and open each file once without reading it. An empty folder is listed."""
    from hsml.io.finding import find_recordings
    from hsml.io.reading import open_recording

    found: dict[Path, None] = {}
    problems = []
    for given in files:
        if given.suffix.lower() == ".hsml":
            raise BadParameter(f"{given} is a model, not a recording; it goes after --model")
        try:
            within = find_recordings([given])
        except (OSError, ValueError) as error:
            problems.append(str(error))
            continue
        found.update(dict.fromkeys(within))
        if not within:
            problems.append(f"{given}: there are no recordings in this folder")
    if not found:
        raise ValueError("; ".join(problems))
    for problem in problems:
        run.fail(problem)
    return list(found), [open_recording(path, **reading) for path in found]
