"""Writes the files that typed_test.go reads. Run it here, with pyarrow and polars."""

import datetime as dt
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

# Each column holds a value, a null, and the value again.
when = dt.datetime(2025, 2, 3, 9, 30)
columns = {
    "int8": (-128, pa.int8()),
    "int64": (-(2**63), pa.int64()),
    "uint8": (255, pa.uint8()),
    "uint16": (65535, pa.uint16()),
    "uint32": (2**32 - 1, pa.uint32()),
    "uint64": (2**64 - 1, pa.uint64()),
    "half": (-84.0625, pa.float16()),
    "single": (84.01, pa.float32()),
    "double": (0.1 + 0.2, pa.float64()),
    "decimal": (Decimal("-84.0100"), pa.decimal128(30, 4)),
    "list": ([1, 2], pa.list_(pa.int8())),
    "bool": (True, pa.bool_()),
    "text": (" BRK.B ", pa.string()),
    "large": ("600519", pa.large_string()),
    "view": ("longer than twelve bytes", pa.string_view()),
    "category": ("ES=F", pa.dictionary(pa.int8(), pa.string())),
    "date": (when.date(), pa.date32()),
    "clock": (when.time(), pa.time64("us")),
    "wall": (when, pa.timestamp("ns")),
    "instant": (when.replace(tzinfo=dt.UTC), pa.timestamp("ms", "Asia/Tokyo")),
    "far": (when.replace(year=2610), pa.timestamp("us")),
    "bid": ({"open": 1, "close": 2}, pa.struct({"open": pa.int8(), "close": pa.int8()})),
}
table = pa.table({name: pa.array([v, None, v], kind) for name, (v, kind) in columns.items()})


def feather(name, table, codec=None, new=pa.ipc.new_file, rows=2):
    with new(name, table.schema, options=pa.ipc.IpcWriteOptions(compression=codec)) as w:
        w.write_table(table, rows)


pq.write_table(table, "types-snappy.parquet", store_schema=False)
pq.write_table(table, "types-v2.parquet", store_schema=False, data_page_version="2.0", use_dictionary=False, row_group_size=2,
               compression={name: ["zstd", "lz4", "gzip", "brotli"][i % 4] for i, name in enumerate(columns)})
feather("types-lz4.feather", table, "lz4")
feather("types-zstd.feather", table, "zstd")
feather("types-stream.arrows", table, new=pa.ipc.new_stream)
pl.from_arrow(table).write_ipc("types-polars.arrow")

lists = pa.table({"symbol": ["A"], "time": [[1, 2]], "open": [[1.0, 2.0]], "close": [[1.0, 2.0]]})
pq.write_table(lists, "lists.parquet")
feather("lists.feather", lists)
feather("runs.feather", pa.table({"symbol": pa.RunEndEncodedArray.from_arrays([2], ["A"])}))

# Small files that stand for a great deal.
many = pa.table({"close": pa.repeat(1.0, 5_000_000)})
pq.write_table(many, "many-rows.parquet", max_rows_per_page=10**7, row_group_size=10**7)
feather("many-rows.feather", many, "zstd", rows=10**7)
repeated = pa.table({"note": pa.DictionaryArray.from_arrays(pa.repeat(pa.scalar(0, pa.int8()), 2000), ["x" * 100_000])})
pq.write_table(repeated, "repeated-text.parquet", compression="zstd", write_statistics=False)
feather("repeated-text.feather", repeated, "zstd", rows=10**7)
long = pa.table({"note": ["x" * 50_000_000]})
pq.write_table(long, "long-text.parquet", compression="zstd", write_statistics=False)
feather("long-text.feather", long, "zstd")
