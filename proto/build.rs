//! Generates the gRPC clients and servers. Their messages come from `reckon-messages`.

use std::error::Error;

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=proto/etcd");
    tonic_prost_build::configure()
        .extern_path(".reckon.search.v1", "::reckon_messages::search")
        .extern_path(".reckon.shard.v1", "::reckon_messages::shard")
        .compile_fds(Message::decode(reckon_messages::FILE_DESCRIPTOR_SET)?)?;
    // etcd's file is compiled separately, so that reflection does not offer its services as ours.
    tonic_prost_build::configure()
        .build_server(false)
        .compile_fds(protox::compile(["etcd/client.proto"], ["proto"])?)?;
    Ok(())
}
