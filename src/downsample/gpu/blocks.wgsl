// Lays a level's 4x4 blocks out in file order in an atlas, for the block compressor to read.
// Partial blocks repeat the texels that the level has.

@group(1) @binding(0) var atlas: texture_storage_2d<rgba8unorm, write>;

@compute @workgroup_size(16, 4)
fn gather_blocks(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) groups: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let size = params.input.xy;
    let blocks = (size + 3) / 4;
    let x = id.x * 16 + local.x;
    let block_row = row_group(id, groups);
    let image = block_row / blocks.y;
    if x >= blocks.x * 4 || image * size.y >= params.input.w {
        return;
    }
    let corner = vec2u(x / 4, block_row % blocks.y) * 4;
    let within = vec2u(x % 4, local.y);
    let at = corner + within % min(size - corner, vec2u(4));
    let index = (image * size.y + at.y) * size.x + at.x;
    var texel: u32;
    if has(FROM_SOURCE) {
        texel = source[index];
    } else {
        texel = atomicLoad(&output[params.input_at + index]);
    }
    let block = params.state_at + block_row * blocks.x + x / 4;
    textureStore(atlas, vec2u(block % ATLAS_BLOCKS, block / ATLAS_BLOCKS) * 4 + within, unpack4x8unorm(texel));
}
