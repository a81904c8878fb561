//! Carries out one plan. Each subresource is copied, converted from the source's own, or generated.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use bytes::Bytes;

use super::chain::Timings;
use super::{Converter, Job, MipChain};
use crate::compress::{Encoder, Surface};
use crate::control::Control;
use crate::downsample::gpu::{GpuPool, Lease};
use crate::downsample::{Chain, Downsampler, Outputs, Recipe, Survey};
use crate::error::{ErrorCode, Result};
use crate::input::{Decoding, Source};
use crate::memory::{Buffer, lock, split_front};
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
    on_gpu: bool,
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
                false,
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
            on_gpu: false,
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
        let Conversion { pieces, timings, on_gpu, .. } = conversion;
        let pieces =
            [output::header(plan).into()].into_iter().chain(pieces).filter(|piece: &Bytes| !piece.is_empty()).collect();
        Ok(MipChain::new(plan, pieces, on_gpu, std::mem::take(&mut lock(&warnings)), timings))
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
        let (recipe, encoder, started) =
            (self.converting_recipe(), Encoder::new(plan, self.survey.is_opaque()), Instant::now());
        if recipe.is_none() && encoder.is_none() {
            layers.zip(decoded).for_each(|(layer, texels)| self.place(level, layer..layer + 1, texels));
            return Ok(());
        }
        let (size, len) = (plan.output.size.at_level(level), plan.output.level_bytes(level) as usize);
        let mut buffer = self.converter.pool.take(len * layers.len())?;
        let pairs = decoded.iter().zip(buffer.chunks_exact_mut(len));
        if let Some(encoder) = encoder {
            let surfaces = pairs.map(|(texels, blocks)| Surface { texels, size, recipe: recipe.as_ref(), blocks });
            encoder.compress(cpu, surfaces.collect(), self.decoding.control)?;
        } else if let Some(recipe) = &recipe {
            pairs.for_each(|(texels, output)| cpu.convert_all(recipe, texels, output));
        }
        self.timings.encode += started.elapsed();
        self.place(level, layers, buffer.freeze());
        Ok(())
    }

    /// Returns the levels that it placed: the generated ones, and the base too if a GPU compressed that.
    fn generate(&mut self) -> Result<Range<u32>> {
        let (plan, info) = (self.plan, &self.source.info);
        let levels = plan.generated_levels.clone();
        if levels.is_empty() {
            self.on_gpu = self.converter.gpu.is_some();
            return Ok(levels);
        }
        let started = Instant::now();
        let mut chain =
            Chain::new(plan, Recipe::generating(plan, info, &self.survey), info.texture.size.at_level(plan.base_level));
        chain.measure_coverage(&self.converter.cpu, if self.top.is_empty() { &self.base } else { &self.top });
        let encoder = Encoder::new(plan, self.survey.is_opaque());
        let made = match &self.converter.gpu {
            Some(pool) => self.generate_on_gpu(pool, &chain, encoder)?,
            None => None,
        };
        self.on_gpu = made.is_some();
        let made = match made {
            Some(made) => made,
            None => self.downsample(&chain, &mut self.converter.cpu.downsampler(self.decoding.control))?,
        };
        let transfers = self.timings.upload.unwrap_or_default() + self.timings.readback.unwrap_or_default();
        self.timings.downsample += started.elapsed().saturating_sub(transfers);

        let (levels, buffer) = match (made, encoder) {
            (Made::Blocks(levels, buffer), _) => (levels, buffer),
            (Made::Texels(buffer), None) => (levels, buffer),
            (Made::Texels(texels), Some(encoder)) => (levels, self.compress(encoder, texels)?),
        };
        self.place(levels.start, plan.generated_layers.clone(), buffer.freeze());
        Ok(levels)
    }

    /// `None` where the CPU must take over.
    fn generate_on_gpu(&mut self, pool: &GpuPool, chain: &Chain, encoder: Option<Encoder>) -> Result<Option<Made>> {
        let mut retries = if self.converter.falls_back_to_cpu { 0 } else { 1 };
        loop {
            let attempt = pool.lease(self.decoding.control).and_then(|mut lease| {
                let made = match self.compress_on_gpu(&mut lease, chain, encoder)? {
                    Some(made) => made,
                    None => self.downsample(chain, &mut lease)?,
                };
                (self.timings.upload, self.timings.readback, self.timings.kernel) =
                    (Some(lease.times.upload), Some(lease.times.readback), lease.times.kernel);
                Ok(made)
            });
            match attempt.as_ref().map_err(|error| error.code) {
                Err(ErrorCode::Unavailable) if retries > 0 => retries -= 1,
                Err(code)
                    if code == ErrorCode::TooLarge
                        || (code == ErrorCode::Unavailable && self.converter.falls_back_to_cpu) =>
                {
                    self.converter.fallbacks.fetch_add(1, Relaxed);
                    return Ok(None);
                }
                _ => return attempt.map(Some),
            }
        }
    }

    fn texel_lengths(&self) -> Vec<usize> {
        let (output, levels) = (&self.plan.output, self.plan.generated_levels.clone());
        levels
            .map(|level| output.size.at_level(level).texels() as usize * output.format.working_packing().bytes)
            .collect()
    }

    fn buffer_for(&self, lengths: &[usize]) -> Result<Buffer> {
        self.converter.pool.take(lengths.iter().sum::<usize>() * self.base.len())
    }

    fn downsample(&self, chain: &Chain, backend: &mut dyn Downsampler) -> Result<Made> {
        let lengths = self.texel_lengths();
        let mut buffer = self.buffer_for(&lengths)?;
        let layers: Vec<&[u8]> = self.base.iter().map(|layer| &layer[..]).collect();
        chain.run(backend, &self.converter.pool, &layers, split(&mut buffer, &lengths))?;
        Ok(Made::Texels(buffer))
    }

    fn compress_on_gpu(&self, lease: &mut Lease, chain: &Chain, encoder: Option<Encoder>) -> Result<Option<Made>> {
        let plan = self.plan;
        let layers: Vec<&[u8]> = self.base.iter().map(|layer| &layer[..]).collect();
        let Some((encoder, pass)) = encoder.filter(Encoder::suits_gpu).zip(chain.single_pass(&layers)) else {
            return Ok(None);
        };
        let with_base = !plan.resized && !self.copies_stored() && self.converting_recipe().is_none();
        let levels = plan.generated_levels.start - u32::from(with_base)..plan.generated_levels.end;
        let lengths: Vec<_> = levels.clone().map(|level| plan.output.level_bytes(level) as usize).collect();
        let mut buffer = self.buffer_for(&lengths)?;
        if !lease.run_and_compress(&pass, encoder.block, &mut split(&mut buffer, &lengths))? {
            return Ok(None);
        }
        encoder.mend(&mut buffer);
        Ok(Some(Made::Blocks(levels, buffer)))
    }

    fn compress(&mut self, encoder: Encoder, mut texels: Buffer) -> Result<Buffer> {
        let (output, levels, started) = (&self.plan.output, self.plan.generated_levels.clone(), Instant::now());
        let lengths: Vec<_> = levels.clone().map(|level| output.level_bytes(level) as usize).collect();
        let mut buffer = self.buffer_for(&lengths)?;
        let layers = split(&mut texels, &self.texel_lengths()).into_iter().zip(split(&mut buffer, &lengths));
        let surfaces = layers.flat_map(|(texels, blocks)| texels.into_iter().zip(blocks).zip(levels.clone()));
        let surfaces = surfaces.map(|((texels, blocks), level)| Surface {
            texels,
            size: output.size.at_level(level),
            recipe: None,
            blocks,
        });
        encoder.compress(self.converter.cpu, surfaces.collect(), self.decoding.control)?;
        self.timings.encode += started.elapsed();
        Ok(buffer)
    }
}

/// Generated levels, layer by layer.
enum Made {
    /// In the output's working layout.
    Texels(Buffer),
    Blocks(Range<u32>, Buffer),
}
