mod properties;
mod published;

fn bits(counts: &[u32], lengths: &[u32]) -> u64 {
    let product = |(&count, &length)| u64::from(count) * u64::from(length);
    counts.iter().zip(lengths).map(product).sum()
}
