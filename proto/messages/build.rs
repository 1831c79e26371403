//! Compiles the `.proto` files with `protox`, so that building needs no `protoc`.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;

const FILES: [&str; 5] = [
    "reckon/shard/v1/readiness.proto",
    "reckon/shard/v1/replication.proto",
    "reckon/search/v1/search.proto",
    "reckon/shard/v1/store.proto",
    "reckon/shard/v1/search.proto",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=proto");
    let descriptors = protox::compile(FILES, ["proto"])?;
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out_dir.join("descriptors.bin"), descriptors.encode_to_vec())?;
    prost_build::Config::new()
        .boxed(".reckon.shard.v1.Buckets.significance")
        .boxed(".reckon.shard.v1.Buckets.other")
        .boxed(".reckon.shard.v1.Buckets.values")
        .bytes([
            ".reckon.shard.v1.AnalyzeRequest",
            ".reckon.shard.v1.CopyPiece",
            ".reckon.shard.v1.Operation",
            ".reckon.shard.v1.ReplicateRequest",
            ".reckon.shard.v1.Document",
            ".reckon.shard.v1.OperationResult",
            ".reckon.shard.v1.UnmappedDocument",
            ".reckon.shard.v1.Frame.Fragment",
        ])
        .compile_fds(descriptors)?;
    Ok(())
}
