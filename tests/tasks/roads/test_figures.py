import numpy as np
import pandas as pd
import pytest
from road_maps import places

from replikit.core.errors import SkipStepError
from replikit.tasks.roads.figures import draw_distribution, draw_map
from replikit.tasks.roads.tables import summarise_distances


def answers(distance_m):
    frame = pd.DataFrame({"distance_m": np.array(distance_m, float), "facility_id": "p0"})
    status = np.where(frame["distance_m"].isna(), "unreachable", "ok")
    return frame.assign(straight_m=frame["distance_m"] / 2, snap_m=1, status=status, engine="graph")


def test_a_map_across_the_antimeridian_stays_in_one_piece():
    origins = places([(179.9, -17), (-179.9, -17.1), (179.95, -17.05), (10, 50)])
    figure = draw_map(answers([1000, 3000, np.nan, np.nan]), origins, places((180, -17)), None)
    axes = figure.axes[0]
    dots, lost, _ = axes.collections
    assert np.ptp(axes.get_xlim()) < 0.3
    assert (dots.get_array().tolist(), len(lost.get_offsets())) == ([1, 3], 1)


def test_very_many_origins_are_shown_as_means_by_cell():
    lon_lat = np.random.default_rng(0).uniform(0, 1, (40_000, 2))
    north_is_far = answers(np.where(lon_lat[:, 1] > 0.5, 5000, 1000))
    (image,) = draw_map(north_is_far, places(lon_lat), places((0, 0)), None).axes[0].images
    means = image.get_array()
    assert (means[:40].mean(), means[-40:].mean(), image.origin) == (1, 5, "lower")


def test_the_histogram_accounts_for_every_origin():
    (axes,) = draw_distribution(answers([*range(299), 80_000])).axes
    assert axes.patches[0].get_data().values.sum() == 298
    assert "the farthest 2, up to 80.0 km" in axes.get_xlabel()


def test_with_no_distance_there_are_counts_but_no_figure():
    none = answers([np.nan, np.nan])
    summary = summarise_distances(none)
    assert summary["statuses"]["origins"].tolist() == [0, 0, 2, 0]
    assert summary["summary"]["p50_m"].isna().all()
    with pytest.raises(SkipStepError):
        draw_distribution(none)
