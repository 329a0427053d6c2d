import json

import numpy as np
import pandas as pd
import pytest

from biowatch.readers import read
from tests.readers.exports import ACCEL, GYRO, PLAIN, TIME, assert_is_swing, cells, csv, stream

FRAME = pd.DataFrame(np.column_stack([TIME, ACCEL, GYRO]), columns=PLAIN)
BODY = csv("", TIME, ACCEL, GYRO)
SPACED = "Time (s),Gyroscope X (rad/s),Gyroscope Y (rad/s),Gyroscope Z (rad/s),"
SPACED += "Accelerometer X (m/s2),Accelerometer Y (m/s2),Accelerometer Z (m/s2),Odd X,Odd Y"
TABLES = {
    "spaces in names": csv(SPACED, TIME, GYRO, ACCEL, TIME, TIME),
    "numpy": "# " + ", ".join(PLAIN) + BODY.replace(",", " "),
    "numpy with tabs": "# " + " ".join(PLAIN) + BODY.replace(",", "\t"),
    "r": " ".join(f'"{name}"' for name in PLAIN)
    + "".join(f'\n"{at}" ' + " ".join(row) for at, row in enumerate(cells(TIME, ACCEL, GYRO), 5)),
    "pandas": FRAME.to_csv(),
    "pandas, timed by its index": FRAME.drop(columns="time")
    .set_index(pd.to_datetime(TIME, unit="s"))
    .to_csv(),
    "pandas json": FRAME.to_json(),
    "pandas json, split": FRAME.to_json(orient="split"),
    "json columns": json.dumps(FRAME.to_dict("list")),
    "json vectors": json.dumps(
        {
            "device": "watch",
            "samples": [
                {"t": t, "acc": row[:3], "gyro": row[3:]} for t, *row in FRAME.to_numpy().tolist()
            ],
        }
    ),
    "merged cells": ",Accelerometer,,,Gyroscope,,\ntime,x,y,z,x,y,z" + BODY,
    "units below a blank": ",".join(PLAIN)
    + "\n\n[s],[m/s²],[m/s²],[m/s²],[rad/s],[rad/s],[rad/s]"
    + BODY,
    "units below marks": ",".join(PLAIN) + "\n" + "CAL," * 7 + "\ns,m/s2,m/s2,m/s2,,," + BODY,
    "dashes for units": ",".join(PLAIN) + "\n" + "-," * 7 + BODY,
    "a long preamble": "Setting,1\n" * 120 + ",".join(PLAIN) + BODY,
}


@pytest.mark.parametrize("table", TABLES)
def test_the_header_is_found_however_it_is_written(table):
    assert_is_swing(read(stream(TABLES[table])))
