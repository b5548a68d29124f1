import random
from collections import Counter

import numpy as np
import pytest

from assets.inbox import decoding
from assets.trips import keys, staging
from data_contracts.tables.ingest import REJECTED_ROWS
from tests.trips.inboxes import GEN3, GEN4, GENERIC, configure, ledger, load, od, write


def test_equal_rows_count_within_a_file_but_once_across_files(workspace):
    trip, other = "2019-07-01,1000,1020,,08:00,1", "2019-07-01,1000,1020,,09:00,1"
    write(workspace, "tickets/generic/a.csv", GENERIC, trip, trip, "bad")
    write(workspace, "tickets/generic/b.csv", GENERIC, trip, trip, "bad")
    write(workspace, "tickets/generic/c.csv", GENERIC, "108/07/01,台北,板橋,,0800,1", other)
    load(workspace)
    assert od(workspace) == {"07-01 08 1000 1020": 2, "07-01 09 1000 1020": 1}
    assert ledger(workspace) == {"generic/a.csv": (0, 3, 0), "generic/b.csv": (2, 0, 1), "generic/c.csv": (1, 1, 0)}
    assert workspace.lake.read(REJECTED_ROWS).height == 1


def test_numbered_gen3_tickets_and_excess_fares(workspace):
    write(
        workspace,
        "tickets/gen3_pass/a.csv",
        GEN3,
        "1080701,0700,P1,100,102,,1",
        "1080701,0700,P1,100,102,,1",
        "1080701,1800,P1,102,100,,1",
        "1080702,0700,P1,100,102,,1",
        "1080731,2300,P1,100,102,,1",
    )
    write(workspace, "tickets/gen3_window/a.csv", GEN3, "1080703,0900,W1,100,102,,1")
    write(workspace, "tickets/gen3_window/b.csv", GEN3, "1080703,0900,W1,100,102,,2")
    write(
        workspace,
        "tickets/gen3_excess/a.csv",
        f"{GEN3},ORIG_TKT_NO,ORIG_BEG,ORIG_END",
        "1080702,0800,P1,100,103,,1,P1,100,102",
        "1080801,0010,X2,100,103,,1,P1,100,102",
        "1080705,1000,X3,100,103,,1,,,",
    )
    load(workspace)
    assert od(workspace) == {
        "07-01 07 1000 1020": 1,
        "07-01 18 1020 1000": 1,
        "07-02 08 1000 1040": 1,
        "07-03 09 1000 1020": 2,
        "07-05 10 1000 1040": 1,
        "08-01 00 1000 1040": 1,
    }
    assert ledger(workspace)["gen3_pass/a.csv"] == (2, 3, 0)


def test_gen4_refunds_codes_and_damage(workspace):
    configure(workspace, '[ingest.gen4]\nno_trip_status_codes = [9]\nic_transaction_types = ["ic"]')
    write(
        workspace,
        "tickets/gen4/a.csv",
        f"{GEN4},TKT_STATUS_CODE,TXN_TYPE",
        "2019-07-01 01:00:00,0001,,1000,1020,,2019-07-01 08:00:00,1,",
        "2019-07-01 02:00:00,1,,,,,,,2019-07-01 02:00:00",
        "2019-07-01 01:00:00,T2,,1000,1020,,2019-07-01 09:00:00,1,,09",
        "2019-07-01 01:00:00,T3,S1,1000,1020,,2019-07-01 10:00:00,1,1900-01-01 00:00:00",
        "2019-07-01 01:00:00,T3,S2,1000,1020,,2019-07-01 10:00:00,1,NULL",
        "2019-07-01 12:01:00,,,1000,1020,,2019-07-01 12:01:00,1,,,IC",
        "2019-07-01 12:01:00,,,1000,1020,,2019-07-01 12:01:00,1,,,IC",
        "2019-07-01 01:00:00,1.23457E+14,,1000,1020,,2019-07-01 13:00:00,1,",
        "2019-07-01 01:00:00,T5,,1000,1020,,2019-07-01 14:00:00,1,soon",
    )
    load(workspace)
    assert od(workspace) == {"07-01 10 1000 1020": 2, "07-01 11 1000 1020": 2}
    assert workspace.lake.read(REJECTED_ROWS)["line"].to_list() == [9, 10]


@pytest.mark.parametrize("seed", [1, 2])
def test_the_latest_gen4_record_wins_across_files_months_and_batches(workspace, monkeypatch, seed):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(staging, "_HELD_ROWS", 50)
    monkeypatch.setattr(keys, "_KEYS_AT_A_TIME", 40)
    chance, files, latest = random.Random(seed), [[], [], []], {}
    for second in range(400):
        ticket, seat = f"T{chance.randrange(90)}", chance.choice("AB")
        day, hour = chance.choice(["01-31", "02-01", "11-15"]), chance.randrange(1, 24)
        refund = chance.choice(["", "", "2019-01-02"])
        made = f"2019-01-01 00:{second // 60:02}:{second % 60:02}"
        row = f"{made},{ticket},{seat},1000,1020,,2019-{day} {hour}:00,1,{refund}"
        for file in chance.sample(files, chance.choice([1, 1, 2])):
            file.insert(chance.randint(0, len(file)), row)
        latest[ticket, seat] = None if refund else f"{day} {hour:02} 1000 1020"
    for number, rows in enumerate(files):
        write(workspace, f"tickets/gen4/{number}.csv", GEN4, *rows)
    load(workspace)
    assert od(workspace) == Counter(filter(None, latest.values()))
    accepted, superseded, rejected = map(sum, zip(*ledger(workspace).values(), strict=True))
    assert (accepted, accepted + superseded, rejected) == (len(latest), sum(map(len, files)), 0)


def test_repeated_and_shared_keys_agree_with_sets(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "_KEYS_AT_A_TIME", 25)
    chance = np.random.default_rng(1)
    pool = np.append(chance.integers(0, 2**64, 200, np.uint64), np.array([0, 2**64 - 1] * 20, np.uint64))
    arrays = [np.sort(chance.choice(pool, size)) for size in (90, 60, 1, 120)]
    runs = [tmp_path / str(number) for number in range(4)]
    for run, array in zip(runs, arrays, strict=True):
        array.tofile(run)
    counts = Counter(np.concatenate(arrays[:3]).tolist())
    assert keys.repeated_keys(runs[:3]).tolist() == sorted(key for key, count in counts.items() if count > 1)
    assert keys.shared_keys(runs[:3], runs[3:]).tolist() == sorted(counts.keys() & set(arrays[3].tolist()))
