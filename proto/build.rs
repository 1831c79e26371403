//! Compiles the `.proto` files with `protox`, so that building needs no `protoc`.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;

const FILES: [&str; 4] = [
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
    tonic_prost_build::configure()
        .boxed(".reckon.shard.v1.Buckets.significance")
        .boxed(".reckon.shard.v1.Buckets.other")
        .boxed(".reckon.shard.v1.Buckets.values")
        .bytes(".reckon.shard.v1.AnalyzeRequest")
        .bytes(".reckon.shard.v1.CopyPiece")
        .bytes(".reckon.shard.v1.Operation")
        .bytes(".reckon.shard.v1.ReplicateRequest")
        .bytes(".reckon.shard.v1.Document")
        .bytes(".reckon.shard.v1.OperationResult")
        .bytes(".reckon.shard.v1.UnmappedDocument")
        .bytes(".reckon.shard.v1.Frame.Fragment")
        .compile_fds(descriptors)?;
    // Apart, so that reflection does not offer etcd's services as ours.
    tonic_prost_build::configure()
        .build_server(false)
        .compile_fds(protox::compile(["etcd/client.proto"], ["proto"])?)?;
    Ok(())
}
