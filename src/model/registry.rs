//! All code that must name every model, written from one list.

/// Declares `SectionKind`, `Finding`, `Precedent` and the two kinds of scratch for a list of `folder::Type`.
macro_rules! models {
    ($($folder:ident::$model:ident,)*) => {
        use registered::{DecoderScratch, EncoderScratch, Finding, Precedent, SectionKind};

        mod registered {
            use super::interface::{Decode, Encode, Proposal, Scope, Scratch, SectionModel, Task};
            use super::choose::Survey;
            use $crate::work::Work;
            use super::{$($folder::$model,)* BlockDecoder, BlockEncoder, SectionReport, Settings};
            use $crate::simd::Isa;
            use $crate::wire::{Malformed, Reader};

            /// The model of a section.
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub enum SectionKind {
                $($model,)*
            }

            /// A model that takes some content, and what it found there.
            pub enum Finding {
                $($model(<$model as Encode>::Finding),)*
            }

            /// A model that took an earlier block, and what it passes on.
            pub enum Precedent {
                $($model(<$model as Encode>::Precedent),)*
            }

            /// The scratch memory of each model for encoding.
            pub struct EncoderScratch {
                $(pub $folder: <$model as Encode>::Scratch,)*
            }

            /// The scratch memory of each model for decoding.
            pub struct DecoderScratch {
                // A model with no scratch memory never reads its field.
                $(#[allow(dead_code)] pub $folder: <$model as Decode>::Scratch,)*
            }

            impl SectionKind {
                pub const ALL: &[Self] = &[$(Self::$model),*];

                pub fn name(self) -> &'static str {
                    match self {
                        $(Self::$model => $model::NAME,)*
                    }
                }

                pub fn holds_sections(self) -> bool {
                    match self {
                        $(Self::$model => $model::HOLDS_SECTIONS,)*
                    }
                }

                pub fn scopes(self) -> &'static [Scope] {
                    match self {
                        $(Self::$model => $model::SCOPES,)*
                    }
                }

                pub fn sections_for(self, region: &[u8]) -> usize {
                    match self {
                        $(Self::$model => $model::sections_for(region),)*
                    }
                }

                pub fn propose(
                    self,
                    encoder: &mut BlockEncoder,
                    offered: (&Survey, Scope),
                    settings: &Settings,
                ) -> Vec<Proposal<Finding>> {
                    match self {
                        $(Self::$model => {
                            let all = $model::propose(encoder, offered, settings).into_iter();
                            all.map(|proposal| proposal.map(Finding::$model)).collect()
                        })*
                    }
                }

                /// Describes the section too, if there is a `report`.
                pub fn decode(
                    self,
                    decoder: &mut BlockDecoder,
                    input: &mut Reader,
                    content: &mut [u8],
                    report: Option<&mut SectionReport>,
                ) -> Result<(), Malformed> {
                    match (self, report) {
                        $((Self::$model, None) => $model::decode(decoder, input, content),
                        (Self::$model, Some(report)) => {
                            $model::describe(decoder, input, content, report)
                        })*
                    }
                }
            }

            impl Precedent {
                pub fn kind(&self) -> SectionKind {
                    match self {
                        $(Self::$model(_) => SectionKind::$model,)*
                    }
                }

                pub fn follow(
                    &self,
                    encoder: &mut BlockEncoder,
                    survey: &Survey,
                    distance: u64,
                    settings: &Settings,
                ) -> Option<Proposal<Finding>> {
                    match self {
                        $(Self::$model(earlier) => {
                            $model::follow(encoder, survey, earlier, distance, settings)
                                .map(|proposal| proposal.map(Finding::$model))
                        })*
                    }
                }
            }

            impl Finding {
                pub fn precedent(
                    &self,
                    encoder: &mut BlockEncoder,
                    content: &[u8],
                ) -> Option<Precedent> {
                    match self {
                        $(Self::$model(finding) => {
                            $model::precedent(encoder, content, finding).map(Precedent::$model)
                        })*
                    }
                }

                pub fn may_lose_to_lz(&self, scratch: &EncoderScratch) -> bool {
                    match self {
                        $(Self::$model(_) => $model::may_lose_to_lz(&scratch.$folder),)*
                    }
                }

                pub fn encode(
                    &self,
                    encoder: &mut BlockEncoder,
                    content: &[u8],
                    settings: &Settings,
                    out: &mut Vec<u8>,
                ) -> Option<Work> {
                    match self {
                        $(Self::$model(finding) => {
                            $model::encode(encoder, content, finding, settings, out)
                        })*
                    }
                }
            }

            impl EncoderScratch {
                pub fn new(isa: Isa) -> Self {
                    Self { $($folder: Scratch::new(isa),)* }
                }

                pub fn memory(settings: &Settings, block_size: usize) -> usize {
                    [$(<$model as Encode>::memory(settings, block_size)),*].iter().sum()
                }

                pub fn make_way(&mut self, next: Task) {
                    $($model::make_way(&mut self.$folder, next);)*
                }
            }

            impl DecoderScratch {
                pub fn new(isa: Isa) -> Self {
                    Self { $($folder: Scratch::new(isa),)* }
                }

                pub fn free(&mut self, kind: SectionKind, isa: Isa) {
                    match kind {
                        $(SectionKind::$model => self.$folder = Scratch::new(isa),)*
                    }
                }
            }
        }
    };
}
pub(super) use models;
