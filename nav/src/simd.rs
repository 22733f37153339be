//! Arithmetic on as many `f32`s at once as the processor has lanes for.
//!
//! Nothing here fuses a multiplication with an addition, so every width gives the same bits, on x86 and on ARM.
//! Everything is inlined, since only then is it compiled for the instructions that were found at run time.

use std::f32::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

/// Adding this to a small number rounds it to a whole one.
const ROUNDER: f32 = 12_582_912.0;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f32s);

#[derive(Clone, Copy)]
pub struct Mask<S: Simd>(S, S::m32s);

/// Lanes, or one number for them all.
pub trait Operand<S: Simd>: Copy {
    fn lanes(self, simd: S) -> S::f32s;
}

impl<S: Simd> Operand<S> for f32 {
    #[inline(always)]
    fn lanes(self, simd: S) -> S::f32s {
        simd.splat_f32s(self)
    }
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn lanes(self, _: S) -> S::f32s {
        self.1
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, T: Operand<S>> $operator<T> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.lanes(self.0)))
            }
        }
    )*};
}

operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn pick(self, if_true: impl Operand<S>, if_false: impl Operand<S>) -> Lanes<S> {
        // pulp's own `select_f32s` is not inlined.
        let Self(simd, mask) = self;
        let if_true = simd.transmute_u32s_f32s(if_true.lanes(simd));
        let if_false = simd.transmute_u32s_f32s(if_false.lanes(simd));
        Lanes(simd, simd.transmute_f32s_u32s(simd.select_u32s(mask, if_true, if_false)))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.first_true_m32s(self.1) < S::F32_LANES
    }
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    /// From the start of `values`, which must have enough.
    #[inline(always)]
    pub fn load(simd: S, values: &[f32]) -> Self {
        Self(simd, bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..S::F32_LANES])))
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn like(self, value: f32) -> Self {
        Self::splat(self.0, value)
    }

    #[inline(always)]
    pub fn each(&self) -> &[f32] {
        bytemuck::cast_slice(std::slice::from_ref(&self.1))
    }

    #[inline(always)]
    pub fn each_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1))
    }

    /// Looks up `N` numbers for each lane, by the index of the cell that `row` and this column name. Both must be
    /// whole numbers, and not negative.
    #[inline(always)]
    pub fn gather<const N: usize>(
        self,
        row: Self,
        columns: usize,
        look_up: impl Fn(usize) -> [f32; N],
    ) -> [Self; N] {
        let (simd, mut found) = (self.0, [self; N]);
        let zero = simd.splat_u32s(ROUNDER.to_bits());
        let column = simd.sub_u32s(simd.transmute_u32s_f32s((self + ROUNDER).1), zero);
        let row = simd.sub_u32s(simd.transmute_u32s_f32s((row + ROUNDER).1), zero);
        let indices = simd.add_u32s(simd.mul_u32s(row, simd.splat_u32s(columns as u32)), column);
        for (lane, index) in bytemuck::cast_slice::<_, u32>(std::slice::from_ref(&indices)).iter().enumerate()
        {
            for (lanes, value) in found.iter_mut().zip(look_up(*index as usize)) {
                lanes.each_mut()[lane] = value;
            }
        }
        found
    }

    #[inline(always)]
    pub fn below(self, other: impl Operand<S>) -> Mask<S> {
        Mask(self.0, self.0.less_than_f32s(self.1, other.lanes(self.0)))
    }

    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        Self(self.0, self.0.min_f32s(self.1, other.lanes(self.0)))
    }

    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.lanes(self.0)))
    }

    #[inline(always)]
    pub fn clamp(self, low: impl Operand<S>, high: impl Operand<S>) -> Self {
        self.max(low).min(high)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // pulp's own is not inlined.
        self.max(self.like(0.0) - self)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f32s(self.1))
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        self * self
    }

    /// One less itself.
    #[inline(always)]
    pub fn rest(self) -> Self {
        self.like(1.0) - self
    }

    /// Itself, or its opposite where `other` is negative.
    #[inline(always)]
    pub fn signed_by(self, other: Self) -> Self {
        other.below(0.0).pick(-self, self)
    }

    #[inline(always)]
    pub fn round(self) -> Self {
        self + ROUNDER - ROUNDER
    }

    /// Each lane's angle, brought within -pi to pi.
    #[inline(always)]
    pub fn wrapped(self) -> Self {
        self - (self * TAU.recip()).round() * TAU
    }

    /// The angle of the vector `x`, `self`, by Abramowitz and Stegun's (4.4.47), to 1e-5.
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        let (across, along) = (self.abs(), x.abs());
        let ratio = across.min(along) / across.max(along).max(1e-20);
        let square = ratio.squared();
        let angle = ratio
            * ((((square * 0.020_835_1 - 0.085_133) * square + 0.180_141) * square - 0.330_299_5) * square
                + 0.999_866);
        let angle = along.below(across).pick(-angle + FRAC_PI_2, angle);
        x.below(0.0).pick(-angle + PI, angle).signed_by(self)
    }

    /// The cosine and the sine of an angle of under a radian.
    #[inline(always)]
    pub fn direction(self) -> [Self; 2] {
        let square = self.squared();
        let cos = ((square * (-1.0 / 720.0) + 1.0 / 24.0) * square - 0.5) * square + 1.0;
        [cos, self * ((square * (1.0 / 120.0) - 1.0 / 6.0) * square + 1.0)]
    }

    /// `exp(-self)`, for a number that is not negative.
    #[inline(always)]
    pub fn decayed(self) -> Self {
        let eighth = self.min(40.0) * 0.125;
        let root = ((eighth * (1.0 / 6.0) + 0.5) * eighth + 1.0) * eighth + 1.0;
        self.like(1.0) / root.squared().squared().squared()
    }
}
