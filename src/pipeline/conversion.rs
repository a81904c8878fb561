//! Carries out one plan. Each subresource is copied, converted from the source's own, or generated.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::chain::{Timings, Used};
use super::{Converter, Job, MipChain};
use crate::compress::{Compressor, CpuCompressor, Encoder, GpuCompressor, Surface};
use crate::control::Control;
use crate::downsample::gpu::GpuDownsampler;
use crate::downsample::{Chain, Outputs, Recipe, Survey};
use crate::error::{ErrorCode, Result};
use crate::gpu::Lease;
use crate::input::{Decoding, Source};
use crate::memory::{lock, split_front};
use crate::output;
use crate::plan::Plan;
use crate::texture::Packing;

pub(super) struct Conversion<'a> {
    converter: &'a Converter,
    plan: &'a Plan,
    source: Source,
    decoding: Decoding<'a>,
    /// The base level of the generated layers, decoded; empty if nothing needs it.
    base: Vec<Bytes>,
    /// Their level 0, where that is not the base and its values matter.
    top: Vec<Bytes>,
    survey: Survey,
    /// By layer, then level. A run of generated levels is one piece, in the place of its first.
    pieces: Vec<Bytes>,
    timings: Timings,
    used: Used,
}

/// Cuts a buffer into layers, and each into levels of the given lengths.
fn split<'a>(buffer: &'a mut [u8], lengths: &[usize]) -> Outputs<'a> {
    let layers = buffer.chunks_exact_mut(lengths.iter().sum());
    layers.map(|mut rest| lengths.iter().map(|&len| split_front(&mut rest, len)).collect()).collect()
}

impl<'a> Conversion<'a> {
    pub fn run(converter: &Converter, job: Job, control: &Control) -> Result<MipChain> {
        let (source, plan) = (job.source, &job.plan);
        if plan.untouched {
            return Ok(MipChain::new(
                plan,
                vec![source.file.clone()],
                Used::default(),
                plan.warnings.clone(),
                Timings::default(),
            ));
        }
        let warnings = Mutex::new(plan.warnings.clone());
        let mut conversion = Conversion {
            converter,
            plan,
            source,
            decoding: Decoding { pool: &converter.pool, control, warnings: &warnings },
            base: Vec::new(),
            top: Vec::new(),
            survey: Survey::default(),
            pieces: vec![Bytes::new(); (plan.output.layers * plan.output.levels) as usize],
            timings: Timings::default(),
            used: Used::default(),
        };
        // Block compression takes nearly all the time where it is used, so progress counts its bytes.
        control.begin(plan.output.bytes());
        conversion.decode_base()?;
        let generated = conversion.generate()?;
        for level in 0..plan.output.levels {
            let inside = &plan.generated_layers;
            let supplied = [
                0..inside.start,
                if generated.contains(&level) { 0..0 } else { inside.clone() },
                inside.end..plan.output.layers,
            ];
            supplied
                .into_iter()
                .filter(|layers| !layers.is_empty())
                .try_for_each(|layers| conversion.supply(level, layers))?;
        }
        let Conversion { pieces, timings, used, .. } = conversion;
        let pieces =
            [output::header(plan).into()].into_iter().chain(pieces).filter(|piece: &Bytes| !piece.is_empty()).collect();
        Ok(MipChain::new(plan, pieces, used, std::mem::take(&mut lock(&warnings)), timings))
    }

    fn packing(&self) -> Packing {
        self.source.info.packing.unwrap_or(Packing::RGBA8)
    }

    /// Whether the source's own levels go to the output byte for byte.
    fn copies_stored(&self) -> bool {
        self.source.info.stored_format == Some(self.plan.output.format) && !self.plan.edits_texels()
    }

    /// `None` if decoded texels already are what the output, or its block encoder, takes.
    fn converting_recipe(&self) -> Option<Recipe> {
        Some(Recipe::converting(self.plan, &self.source.info, &self.survey))
            .filter(|recipe| self.plan.edits_texels() || !recipe.leaves_unchanged(&self.packing()))
    }

    fn decode(&mut self, level: u32, layers: Range<u32>) -> Result<Vec<Bytes>> {
        let started = Instant::now();
        let decoded = self.source.decode(layers, level, &self.decoding);
        self.timings.decode += started.elapsed();
        decoded
    }

    fn decode_base(&mut self) -> Result<()> {
        let plan = self.plan;
        if plan.generated_levels.is_empty() && self.copies_stored() {
            return Ok(());
        }
        self.base = self.decode(plan.base_level, plan.generated_layers.clone())?;
        let started = Instant::now();
        // Level 0 sets the coverage to keep, and can hold what the base does not, such as a hole.
        self.top = if plan.base_level > 0 && (!self.copies_stored() || plan.alpha_cutoff.is_some()) {
            self.decode(0, plan.generated_layers.clone())?
        } else {
            Vec::new()
        };
        if !self.source.info.is_dds() {
            self.source.release_files();
        }
        let info = &self.source.info;
        self.survey = Survey::take(&self.converter.cpu, plan, info, &[&self.base[..], &self.top[..]].concat());
        lock(self.decoding.warnings).extend(self.survey.warnings(plan, info));
        self.timings.downsample += started.elapsed();
        Ok(())
    }

    /// Shares `bytes` out evenly between `layers`.
    fn place(&mut self, level: u32, layers: Range<u32>, bytes: Bytes) {
        let len = bytes.len() / layers.len();
        for (index, layer) in layers.enumerate() {
            self.pieces[(layer * self.plan.output.levels + level) as usize] =
                bytes.slice(index * len..(index + 1) * len);
        }
    }

    /// Brings a level that the source has into the output.
    fn supply(&mut self, level: u32, layers: Range<u32>) -> Result<()> {
        let (plan, cpu) = (self.plan, self.converter.cpu);
        if self.copies_stored() {
            for layer in layers {
                let stored = self
                    .source
                    .stored(layer, level)
                    .ok_or_else(|| ErrorCode::Internal.because("a stored level is missing"))?;
                self.place(level, layer..layer + 1, stored);
            }
            return Ok(());
        }
        let is_base = level == plan.base_level && layers == plan.generated_layers;
        let decoded = if is_base { self.base.clone() } else { self.decode(level, layers.clone())? };
        let (recipe, encoder, started) = (self.converting_recipe(), Encoder::new(plan), Instant::now());
        if recipe.is_none() && encoder.is_none() {
            layers.zip(decoded).for_each(|(layer, texels)| self.place(level, layer..layer + 1, texels));
            return Ok(());
        }
        let (size, len) = (plan.output.size.at_level(level), plan.output.level_bytes(level) as usize);
        let mut buffer = self.converter.pool.take(len * layers.len())?;
        if let Some(encoder) = encoder {
            let mut compress = |compressor: &mut dyn Compressor| {
                let pairs = decoded.iter().zip(buffer.chunks_exact_mut(len));
                compressor.compress(
                    pairs.map(|(texels, blocks)| Surface { texels, size, recipe: recipe.as_ref(), blocks }).collect(),
                )
            };
            let converter = self.converter;
            let on_gpu =
                self.try_on_gpu(&mut |lease| compress(&mut gpu_compressor(converter, lease, encoder, Vec::new())))?;
            if !on_gpu {
                compress(&mut self.cpu_compressor(encoder))?;
            }
            self.used.encoded(on_gpu);
        } else if let Some(recipe) = &recipe {
            decoded
                .iter()
                .zip(buffer.chunks_exact_mut(len))
                .for_each(|(texels, output)| cpu.convert_all(recipe, texels, output));
        }
        self.timings.encode += started.elapsed();
        self.place(level, layers, buffer.freeze());
        Ok(())
    }

    fn cpu_compressor(&self, encoder: Encoder) -> CpuCompressor<'a> {
        let Decoding { pool, control, .. } = self.decoding;
        CpuCompressor { cpu: self.converter.cpu, encoder, pool, control, encoding: Duration::ZERO }
    }

    /// Returns the levels that it placed: the generated ones, and the base too if a GPU compressed that.
    fn generate(&mut self) -> Result<Range<u32>> {
        let (plan, info, converter) = (self.plan, &self.source.info, self.converter);
        let (mut levels, started) = (plan.generated_levels.clone(), Instant::now());
        if levels.is_empty() {
            return Ok(levels);
        }
        let mut chain =
            Chain::new(plan, Recipe::generating(plan, info, &self.survey), info.texture.size.at_level(plan.base_level));
        chain.measure_coverage(&converter.cpu, if self.top.is_empty() { &self.base } else { &self.top });
        let (base, encoder, pool) = (self.base.clone(), Encoder::new(plan), &converter.pool);
        let layers: Vec<&[u8]> = base.iter().map(|layer| &layer[..]).collect();
        let lengths: Vec<_> = levels.clone().map(|level| plan.output.level_bytes(level) as usize).collect();
        let mut buffer = pool.take(lengths.iter().sum::<usize>() * layers.len())?;

        let base_len = plan.output.level_bytes(plan.base_level) as usize;
        let takes_base =
            encoder.is_some() && !plan.resized && !self.copies_stored() && self.converting_recipe().is_none();
        let mut base_blocks =
            pool.take(if takes_base && converter.gpu.is_some() { base_len * layers.len() } else { 0 })?;
        let mut has_base = false;
        let on_gpu = self.try_on_gpu(&mut |lease| {
            let outputs = split(&mut buffer, &lengths);
            let Some(encoder) = encoder else {
                return chain.run(
                    &mut GpuDownsampler { lease, strategy: converter.strategy, whole_blocks: false },
                    pool,
                    &layers,
                    outputs,
                );
            };
            let mut compressor =
                gpu_compressor(converter, lease, encoder, base_blocks.chunks_exact_mut(base_len).collect());
            chain.run(&mut compressor, pool, &layers, outputs)?;
            has_base = takes_base && compressor.source_blocks.is_empty();
            Ok(())
        })?;
        let mut elsewhere = self.timings.upload.unwrap_or_default() + self.timings.readback.unwrap_or_default();
        match encoder {
            _ if on_gpu => {}
            Some(encoder) => {
                let mut compressor = self.cpu_compressor(encoder);
                chain.run(&mut compressor, pool, &layers, split(&mut buffer, &lengths))?;
                self.timings.encode += compressor.encoding;
                elsewhere += compressor.encoding;
            }
            None => chain.run(
                &mut converter.cpu.downsampler(self.decoding.control),
                pool,
                &layers,
                split(&mut buffer, &lengths),
            )?,
        }
        self.timings.downsample += started.elapsed().saturating_sub(elsewhere);
        if encoder.is_some() {
            self.used.encoded(on_gpu);
        }
        self.place(levels.start, plan.generated_layers.clone(), buffer.freeze());
        if has_base {
            levels.start -= 1;
            self.place(levels.start, plan.generated_layers.clone(), base_blocks.freeze());
        }
        Ok(levels)
    }

    /// False where the CPU must do the work.
    fn try_on_gpu(&mut self, work: &mut dyn FnMut(&mut Lease) -> Result<()>) -> Result<bool> {
        let (Some(pool), falls_back) = (&self.converter.gpu, self.converter.falls_back_to_cpu) else {
            return Ok(false);
        };
        let mut retries = u32::from(!falls_back);
        loop {
            let attempt = pool
                .lease(self.decoding.control, !falls_back)
                .and_then(|mut lease| lease.run(&mut *work).map(|()| lease.times));
            match attempt.as_ref().map_err(|error| error.code) {
                Err(ErrorCode::Unavailable) if retries > 0 => retries -= 1,
                Err(code) if code == ErrorCode::TooLarge || (code == ErrorCode::Unavailable && falls_back) => {
                    self.converter.fallbacks.fetch_add(1, Relaxed);
                    return Ok(false);
                }
                _ => {
                    self.timings.add_gpu(attempt?);
                    self.used.has_run_shaders = true;
                    return Ok(true);
                }
            }
        }
    }
}

fn gpu_compressor<'a, 'b, 'c>(
    converter: &Converter,
    lease: &'a mut Lease<'b>,
    encoder: Encoder,
    source_blocks: Vec<&'c mut [u8]>,
) -> GpuCompressor<'a, 'b, 'c> {
    let downsampler = GpuDownsampler { lease, strategy: converter.strategy, whole_blocks: true };
    GpuCompressor { downsampler, encoder, cpu: converter.cpu, source_blocks }
}
