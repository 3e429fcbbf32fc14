/-
The definitions and lemmas of psdlab's Lean files. They need only Lean 4's own library.

`psdlab.proofs.lean` copies the sections that a claim needs. Those called "Definitions" stand before
the statement, and are all that a reader must trust. The other sections define tests that run on a
certificate's data, and prove that a test which passes implies the statement.
-/

/-! ## Definitions: factorizations -/

set_option autoImplicit false
open Lean.Grind

/-- A linearly ordered field, such as the real numbers. The axioms are those of Lean's library. -/
class OrderedField (K : Type) extends
  Field K, LE K, LT K, Std.IsLinearOrder K, Std.LawfulOrderLT K, OrderedRing K

instance : OrderedField Rat := {}

variable {K : Type} [OrderedField K] {m n k : Nat} {ι κ F : Type}

def sum [Add F] [Zero F] (l : List ι) (f : ι → F) : F := (l.map f).sum
notation "∑ " a:max " ∈ " l ", " f:67 => sum l fun a => f
notation "∑ " a:max ", " f:67 => sum (List.finRange _) fun a => f  -- over 0, ..., k - 1

abbrev Matrix (m n : Nat) (F : Type) := Fin m → Fin n → F

def ofRows [Zero F] (rows : List (List F)) : Matrix m n F := fun i j => (rows.getD i []).getD j 0

def product [Add F] [Mul F] [Zero F] (A B : Matrix k k F) : Matrix k k F :=
  fun a c => ∑ b, A a b * B b c

def trace [Add F] [Zero F] (A : Matrix k k F) : F := ∑ a, A a a

/-- Symmetric, with a nonnegative quadratic form. -/
def IsPSD (A : Matrix k k K) : Prop :=
  (∀ a b, A a b = A b a) ∧ ∀ v : Fin k → K, 0 ≤ ∑ a, ∑ b, v a * A a b * v b

def IsFactorization (X : Matrix m n K) (A : Fin m → Matrix k k K) (B : Fin n → Matrix k k K) :=
  (∀ i, IsPSD (A i)) ∧ (∀ j, IsPSD (B j)) ∧ ∀ i j, trace (product (A i) (B j)) = X i j

/-! ## Definitions: complex factorizations -/

structure Complex (F : Type) where (re im : F)

def Complex.conj [Neg F] (z : Complex F) : Complex F := ⟨z.re, -z.im⟩
instance [Zero F] : Zero (Complex F) := ⟨0, 0⟩
instance [Zero F] [One F] : One (Complex F) := ⟨1, 0⟩
instance [Add F] : Add (Complex F) := ⟨fun z w => ⟨z.re + w.re, z.im + w.im⟩⟩
instance [Add F] [Sub F] [Mul F] : Mul (Complex F) :=
  ⟨fun z w => ⟨z.re * w.re - z.im * w.im, z.re * w.im + z.im * w.re⟩⟩

/-- Hermitian, with a nonnegative form. -/
def IsComplexPSD (A : Matrix k k (Complex K)) : Prop :=
  (∀ a b, A a b = (A b a).conj) ∧
    ∀ v : Fin k → Complex K, 0 ≤ (∑ a, ∑ b, (v a).conj * A a b * v b).re

def IsComplexFactorization (X : Matrix m n K)
    (A : Fin m → Matrix k k (Complex K)) (B : Fin n → Matrix k k (Complex K)) :=
  (∀ i, IsComplexPSD (A i)) ∧ (∀ j, IsComplexPSD (B j)) ∧
    ∀ i j, trace (product (A i) (B j)) = ⟨X i j, 0⟩

/-! ## Definitions: further claims -/

def HasRankAtMostOne [Mul F] (A : Matrix k k F) : Prop :=
  ∃ u v : Fin k → F, ∀ a b, A a b = u a * v b

/-- The list says for each index which block it is in. -/
def IsBlockDiagonal [Zero F] (block : List Nat) (A : Matrix k k F) : Prop :=
  ∀ a b : Fin k, block[a.val]? ≠ block[b.val]? → A a b = 0

/-- The B j of these columns add up to the identity. -/
def IsMeasurement [Add F] [Zero F] [One F] (B : Fin n → Matrix k k F) (columns : List (Fin n)) :=
  ∀ a b, ∑ j ∈ columns, B j a b = if a = b then 1 else 0

/-! ## Sums -/

noncomputable section
attribute [local instance] Semiring.natCast Ring.intCast

instance : Std.Associative (α := K) (· * ·) := ⟨Semiring.mul_assoc⟩
instance : Std.Commutative (α := K) (· * ·) := ⟨CommSemiring.mul_comm⟩

theorem sub_zero (x : K) : x - 0 = x := by grind

theorem mul_ite (x y : K) (p : Prop) [Decidable p] :
    x * (if p then y else 0) = if p then x * y else 0 := by
  split <;> simp only [Semiring.mul_zero]

@[simp] theorem sum_nil [Add F] [Zero F] (f : ι → F) : sum [] f = 0 := rfl

@[simp] theorem sum_cons [Add F] [Zero F] (a : ι) (l : List ι) (f : ι → F) :
    sum (a :: l) f = f a + sum l f := rfl

theorem sum_map [Add F] [Zero F] (l : List ι) (g : ι → κ) (f : κ → F) :
    sum (l.map g) f = ∑ a ∈ l, f (g a) := by simp [sum, Function.comp_def]

theorem sum_congr [Add F] [Zero F] {l : List ι} {f g : ι → F} (h : ∀ a ∈ l, f a = g a) :
    sum l f = sum l g := congrArg List.sum (List.map_congr_left h)

theorem sum_zero {l : List ι} {f : ι → K} (h : ∀ a ∈ l, f a = 0) : sum l f = 0 := by
  induction l with
  | nil => rfl
  | cons a l ih => rw [sum_cons, h a (by simp), ih fun b hb => h b (by simp [hb]), Semiring.add_zero]

theorem sum_add (l : List ι) (f g : ι → K) : ∑ a ∈ l, (f a + g a) = sum l f + sum l g := by
  induction l <;> simp only [sum_nil, sum_cons] <;> grind

theorem mul_sum (c : K) (l : List ι) (f : ι → K) : c * sum l f = ∑ a ∈ l, c * f a := by
  induction l <;> simp only [sum_nil, sum_cons] <;> grind

theorem sum_mul (c : K) (l : List ι) (f : ι → K) : sum l f * c = ∑ a ∈ l, f a * c := by
  simp only [CommSemiring.mul_comm _ c, mul_sum]

theorem sum_comm (l : List ι) (l' : List κ) (f : ι → κ → K) :
    ∑ a ∈ l, ∑ b ∈ l', f a b = ∑ b ∈ l', ∑ a ∈ l, f a b := by
  induction l with
  | nil => exact (sum_zero fun _ _ => rfl).symm
  | cons a l ih => simp only [sum_cons, sum_add, ih]

theorem sum_nonneg {l : List ι} {f : ι → K} (h : ∀ a ∈ l, 0 ≤ f a) : 0 ≤ sum l f := by
  induction l with
  | nil => exact Std.le_refl _
  | cons a l ih =>
    have := ih fun b hb => h b (by simp [hb])
    have := h a (by simp)
    rw [sum_cons]; grind

theorem mul_self_nonneg (x : K) : 0 ≤ x * x := Semiring.pow_two x ▸ OrderedRing.sq_nonneg

def dot (u v : Fin k → K) : K := ∑ a, u a * v a

def form (A : Matrix k k K) (v : Fin k → K) : K := ∑ a, ∑ b, v a * A a b * v b

/-- The sum of w v vᵀ over weights w and vectors v. -/
def squares (T : List (K × (Fin k → K))) : Matrix k k K := fun a b => ∑ p ∈ T, p.1 * p.2 a * p.2 b

theorem form_squares (T : List (K × (Fin k → K))) (v : Fin k → K) :
    form (squares T) v = ∑ p ∈ T, p.1 * (dot p.2 v * dot p.2 v) := by
  simp only [form, squares, dot, mul_sum, sum_mul, sum_comm _ T]
  exact sum_congr fun _ _ => sum_congr fun _ _ => sum_congr fun _ _ => by grind

theorem trace_squares (A : Matrix k k K) (T : List (K × (Fin k → K))) :
    trace (product A (squares T)) = ∑ p ∈ T, p.1 * form A p.2 := by
  simp only [trace, product, form, squares, mul_sum, sum_comm _ T]
  exact sum_congr fun _ _ => sum_congr fun _ _ => sum_congr fun _ _ => by grind

theorem isPSD_squares {T : List (K × (Fin k → K))} (h : ∀ p ∈ T, 0 ≤ p.1) : IsPSD (squares T) := by
  refine ⟨fun a b => sum_congr fun _ _ => by grind, fun v => ?_⟩
  show 0 ≤ form (squares T) v
  rw [form_squares]
  exact sum_nonneg fun p hp => OrderedRing.mul_nonneg (h p hp) (mul_self_nonneg _)

/-! ## Polynomials

A polynomial is the list of its integer coefficients, with the constant first. -/

namespace Poly

def eval [CommRing F] (x : F) : List Int → F
  | [] => 0
  | c :: f => c + x * eval x f

def add : List Int → List Int → List Int
  | [], g => g
  | f, [] => f
  | c :: f, d :: g => (c + d) :: add f g

def scale (c : Int) (f : List Int) : List Int := f.map (c * ·)

def mul : List Int → List Int → List Int
  | [], _ => []
  | c :: f, g => add (scale c g) (0 :: mul f g)

/-- Long lists are read faster as the digits of one number, each raised by half the base. -/
def ofDigits (base number count : Nat) : List Int :=
  count.rec (motive := fun _ => Nat → List Int) (fun _ => [])
    (fun _ rest number => .subNatNat (number.mod base) (base.div 2) :: rest (number.div base)) number

/-- The sum of |cᵢ| rⁱ. -/
def norm (r : Nat) : List Int → Nat
  | [] => 0
  | c :: f => Nat.add c.natAbs (Nat.mul r (norm r f))

theorem norm_cons (r : Nat) (c f) : norm r (c :: f) = c.natAbs + r * norm r f := rfl

theorem eval_add [CommRing F] (x : F) (f g) : eval x (add f g) = eval x f + eval x g := by
  fun_induction add f g <;> simp only [eval, Ring.intCast_add, *] <;> grind

theorem eval_scale [CommRing F] (x : F) (c f) : eval x (scale c f) = c * eval x f := by
  unfold scale
  induction f <;> simp only [List.map, eval, Ring.intCast_mul, *] <;> grind

theorem eval_mul [CommRing F] (x : F) (f g) : eval x (mul f g) = eval x f * eval x g := by
  induction f <;> simp only [mul, eval, eval_add, eval_scale, Ring.intCast_zero, *] <;> grind

theorem eval_append [CommRing F] (x : F) (f : List Int) (c : Int) :
    eval x (f ++ [c]) = eval x f + c * x ^ f.length := by
  induction f <;> simp [eval, Semiring.pow_succ, Semiring.pow_zero, *] <;> grind

theorem eval_negated (x : K) (f) : eval x (scale (-1) f) = -eval x f := by
  rw [eval_scale, Ring.intCast_neg, Ring.intCast_one, Ring.neg_mul, Semiring.one_mul]

theorem eval_zeros (x : K) (e : Nat) : eval x (List.replicate e 0) = 0 := by
  induction e <;>
    simp only [List.replicate, eval, Ring.intCast_zero, Semiring.mul_zero, Semiring.add_zero, *]

theorem eval_cons (x c : Int) (f) : eval x (c :: f) = c + x * eval x f := rfl

theorem length_add (f g) : (add f g).length = max f.length g.length := by
  fun_induction add f g <;> simp [*]

theorem norm_add (r f g) : norm r (add f g) ≤ norm r f + norm r g := by
  fun_induction add f g with
  | case1 => omega
  | case2 => omega
  | case3 c f d g ih =>
    have := Nat.mul_le_mul_left r ih
    simp only [norm_cons, Nat.mul_add] at *; omega

theorem norm_scale (r c f) : norm r (scale c f) = c.natAbs * norm r f := by
  unfold scale
  induction f with
  | nil => rfl
  | cons d f ih => simp only [List.map, norm_cons, ih, Int.natAbs_mul, Nat.mul_add, Nat.mul_left_comm]

theorem norm_mul (r f g) : norm r (mul f g) ≤ norm r f * norm r g := by
  induction f with
  | nil => exact Nat.zero_le _
  | cons c f ih =>
    have := Nat.mul_le_mul_left r ih
    have := norm_add r (scale c g) (0 :: mul f g)
    simp only [mul, norm_cons, norm_scale, Nat.add_mul, Nat.mul_assoc] at *; omega

theorem norm_append (r f c) : norm r (f ++ [c]) = norm r f + c.natAbs * r ^ f.length := by
  induction f with
  | nil => simp [norm]
  | cons d f ih => simp only [List.cons_append, norm_cons, ih, List.length_cons, Nat.pow_succ]; grind

theorem eval_of_norm {r : Nat} (hr : 0 < r) (x : K) {f} (h : norm r f = 0) : eval x f = 0 := by
  induction f with
  | nil => rfl
  | cons c f ih =>
    have := Nat.le_mul_of_pos_left (norm r f) hr
    rw [norm_cons] at h
    obtain rfl : c = 0 := by omega
    rw [eval, ih (by omega), Ring.intCast_zero, Semiring.mul_zero, Semiring.add_zero]

/-- With coefficients below N, a polynomial that vanishes at N is zero. -/
theorem eq_zero {r N : Nat} (hr : 0 < r) (x : K) {f} (small : norm r f < N)
    (h : eval (N : Int) f = 0) : eval x f = 0 := by
  induction f with
  | nil => rfl
  | cons c f ih =>
    have := Nat.le_mul_of_pos_left (norm r f) hr
    rw [norm_cons] at small
    rw [eval_cons] at h
    obtain rfl : c = 0 := Int.eq_zero_of_dvd_of_natAbs_lt_natAbs (d := N)
      ⟨-eval (N : Int) f, by rw [Int.mul_neg]; omega⟩ (by omega)
    have : eval (N : Int) f = 0 :=
      (Int.mul_eq_zero.1 (by omega : (N : Int) * _ = 0)).resolve_left (by omega)
    rw [eval, ih (by omega) this, Ring.intCast_zero]; grind

theorem natAbs_eval {r N : Nat} (hr : 0 < r) (hN : 0 < N) (f : List Int) (d : Nat)
    (h : f.length ≤ d + 1) : (eval (N : Int) f).natAbs ≤ norm r f * N ^ d := by
  induction f generalizing d with
  | nil => exact Nat.zero_le _
  | cons c f ih =>
    cases d with
    | zero => obtain rfl : f = [] := (by simpa using h); rw [eval_cons]; simp [eval, norm]
    | succ d =>
      have h1 := Nat.mul_le_mul_left N (ih d (by simpa using h))
      have h2 := Nat.le_mul_of_pos_right c.natAbs (Nat.pow_pos (n := d + 1) hN)
      have h3 := Nat.le_mul_of_pos_left (norm r f * N ^ (d + 1)) hr
      have h4 := Int.natAbs_add_le c (N * eval (N : Int) f)
      rw [Nat.mul_left_comm, ← Nat.pow_succ'] at h1
      rw [Int.natAbs_mul, Int.natAbs_natCast] at h4
      rw [eval_cons, norm_cons, Nat.add_mul, Nat.mul_assoc]
      simp only [Nat.succ_eq_add_one] at h1; omega

end Poly

/-! ## Balls

Rational interval arithmetic, which decides signs. -/

open Field.NormNum (ofRat ofRat_add ofRat_mul ofRat_neg ofRat_sub ofRat_div)

theorem ofRat_int (c : Int) : (ofRat c : K) = c := by
  simp only [ofRat, Rat.num_intCast, Rat.den_intCast, Semiring.natCast_one]; grind

theorem ofRat_nat (c : Nat) : (ofRat c : K) = c := (ofRat_int c).trans (Ring.intCast_natCast c)

theorem ofRat_zero : (ofRat 0 : K) = 0 := (ofRat_nat 0).trans Semiring.natCast_zero

theorem ofRat_lt {p q : Rat} (h : p < q) : (ofRat p : K) < ofRat q := by
  have : 0 < (q - p).num := by
    have := @Rat.num_nonneg (q - p); have := @Rat.num_eq_zero (q - p); grind
  have : (0 : K) < ofRat (q - p) := by
    rw [ofRat, Field.div_eq_mul_inv]
    exact OrderedRing.mul_pos (OrderedRing.pos_intCast_of_pos _ this)
      (Field.IsOrdered.inv_pos_iff.2 (OrderedRing.pos_natCast_of_pos _ (Rat.den_pos _)))
  rw [ofRat_sub] at this; grind

theorem ofRat_le {p q : Rat} (h : p ≤ q) : (ofRat p : K) ≤ ofRat q := by
  by_cases e : p = q
  · exact e ▸ Std.le_refl _
  · exact Std.le_of_lt (ofRat_lt (Rat.lt_of_le_of_ne h e))

def Within (x r : K) : Prop := -r ≤ x ∧ x ≤ r

theorem Within.add {x y r s : K} (h : Within x r) (g : Within y s) : Within (x + y) (r + s) := by
  unfold Within at *; grind

theorem Within.mul {x y r s : K} (h : Within x r) (g : Within y s) : Within (x * y) (r * s) := by
  have ⟨a, b⟩ : 0 ≤ r - x ∧ 0 ≤ r + x := by unfold Within at h; grind
  have ⟨c, d⟩ : 0 ≤ s - y ∧ 0 ≤ s + y := by unfold Within at g; grind
  have := OrderedRing.mul_nonneg a c; have := OrderedRing.mul_nonneg a d
  have := OrderedRing.mul_nonneg b c; have := OrderedRing.mul_nonneg b d
  unfold Within; grind

theorem within_abs (q : Rat) : Within (ofRat q : K) (ofRat q.abs) := by
  rw [Within, ← ofRat_neg]
  constructor <;> apply ofRat_le <;> unfold Rat.abs <;> grind

structure Ball where (mid radius : Rat)

namespace Ball

def Has (b : Ball) (x : K) : Prop := Within (x - ofRat b.mid) (ofRat b.radius)

def point (q : Rat) : Ball := ⟨q, 0⟩
def add (b c : Ball) : Ball := ⟨b.mid + c.mid, b.radius + c.radius⟩
def mul (b c : Ball) : Ball :=
  ⟨b.mid * c.mid, b.mid.abs * c.radius + b.radius * (c.mid.abs + c.radius)⟩
def neg (b : Ball) : Ball := ⟨-b.mid, b.radius⟩
def isPositive (b : Ball) : Bool := b.radius < b.mid
def isNonzero (b : Ball) : Bool := b.isPositive || b.neg.isPositive

variable {b c : Ball} {x y : K}

theorem has_iff : b.Has x ↔ ofRat (b.mid - b.radius) ≤ x ∧ x ≤ ofRat (b.mid + b.radius) := by
  rw [Has, Within, ofRat_sub, ofRat_add]; grind

theorem has_point (q : Rat) : (point q).Has (ofRat q : K) := by
  simp only [Has, Within, point, ofRat_zero]; grind

theorem has_zero : (point 0).Has (0 : K) := ofRat_zero (K := K) ▸ has_point 0

theorem Has.add (h : b.Has x) (g : c.Has y) : (b.add c).Has (x + y) := by
  simp only [Has, Within, Ball.add, ofRat_add] at *; grind

theorem Has.neg (h : b.Has x) : b.neg.Has (-x) := by
  simp only [Has, Within, Ball.neg, ofRat_neg] at *; grind

theorem Has.mul (h : b.Has x) (g : c.Has y) : (b.mul c).Has (x * y) := by
  have := ((within_abs b.mid).mul g).add (Within.mul h ((within_abs c.mid).add g))
  simp only [Has, Ball.mul, ofRat_add, ofRat_mul]
  refine cast (congrArg (Within · _) ?_) this
  grind

theorem Has.pos (h : b.Has x) (ok : b.isPositive) : 0 < x := by
  have := ofRat_lt (K := K) (decide_eq_true_iff.1 ok)
  have := h.1; grind

theorem Has.ne_zero (h : b.Has x) (ok : b.isNonzero) : x ≠ 0 := by
  rcases Bool.or_eq_true_iff.1 ok with ok | ok
  · have := h.pos ok; grind
  · have := h.neg.pos ok; grind

def eval (b : Ball) : List Int → Ball
  | [] => point 0
  | c :: f => (point c).add (b.mul (b.eval f))

theorem Has.eval (h : b.Has x) : ∀ f, (b.eval f).Has (Poly.eval x f)
  | [] => has_zero
  | c :: f => Has.add (ofRat_int (K := K) c ▸ has_point c) (h.mul (h.eval f))

/-- Holds the slope of every chord of the polynomial over the ball. -/
def slope (b : Ball) : List Int → Ball
  | [] => point 0
  | _ :: f => (b.eval f).add (b.mul (b.slope f))

theorem Has.slope (h : b.Has x) (g : b.Has y) :
    ∀ f, ∃ s, (b.slope f).Has s ∧ Poly.eval x f - Poly.eval y f = (x - y) * s
  | [] => ⟨0, has_zero, by simp only [Poly.eval]; grind⟩
  | _ :: f =>
    have ⟨s, hs, e⟩ := h.slope g f
    ⟨_, (h.eval f).add (g.mul hs), by simp only [Poly.eval]; grind⟩

end Ball

/-! ## Numbers

Every number of a certificate is a polynomial in one algebraic integer t, over a denominator. Lean's
kernel is slow with lists and fast with long integers. So it does not multiply the polynomials, but
only their values at a large integer N, modulo the value there of t's equation. It also keeps a
bound on their coefficients. If that stays below N, the residue 0 shows that a number is 0. -/

open Field.NormNum (ofRat)

/-- The equation t ^ d = tail(t), where `tail` has d coefficients, and a ball around t. -/
class Generator where
  tail : List Int
  ball : Ball
  /-- The r of `Poly.norm`: so large that to apply the equation never raises a norm. -/
  weight : Nat
  base : Nat
  modulus : Nat
  /-- The largest norm for which a residue decides. -/
  limit : Nat
  valid : 0 < weight ∧ 0 < tail.length ∧ Poly.norm weight tail ≤ weight ^ tail.length ∧
    limit < base ∧ limit * base ^ (tail.length - 1) < modulus ∧
    (modulus : Int) = (base : Int) ^ tail.length - Poly.eval (base : Int) tail

def Generator.Is [G : Generator] (t : K) : Prop :=
  t ^ G.tail.length = Poly.eval t G.tail ∧ G.ball.Has t

/-- The number poly(t) / den. Sums and products leave `poly` unevaluated. -/
structure Num [G : Generator] where
  poly : List Int
  den : Nat
  residue : Nat
  bound : Nat
  valid : 0 < den ∧ Poly.norm G.weight poly ≤ bound ∧
    ∃ q, Poly.eval (G.base : Int) poly = residue + G.modulus * q

namespace Num
variable [G : Generator] {t : K}

theorem modulus_pos : 0 < G.modulus := by have := G.valid; omega

/-- The value at the base, up to a multiple of the modulus. The kernel is fastest on bare recursors
and on natural numbers. -/
def residueOf (poly : List Int) : Nat :=
  poly.rec 0 fun c _ rest =>
    (Int.rec id (fun c => G.modulus.pred.mul c.succ) c : Nat).add (G.base.mul rest)

theorem residueOf_spec (poly) : ∃ q, Poly.eval (G.base : Int) poly = residueOf poly + G.modulus * q := by
  induction poly with
  | nil => exact ⟨0, rfl⟩
  | cons c f ih =>
    have ⟨q, e⟩ := ih
    rw [Poly.eval_cons, e]
    cases c with
    | ofNat c => exact ⟨G.base * q, show (c : Int) + _ = (c + G.base * residueOf f : Int) + _ by grind⟩
    | negSucc c =>
      refine ⟨G.base * q - (c + 1), ?_⟩
      show _ = ((G.modulus - 1 : Nat) * (c + 1) + G.base * residueOf f : Int) + _
      rw [Int.natCast_sub modulus_pos, Int.negSucc_eq]; grind

/-- A number as the data gives it. -/
def of (poly : List Int) (den : Nat) : Num :=
  ⟨poly, den.pred.succ, (residueOf poly).mod G.modulus, Poly.norm G.weight poly,
    Nat.succ_pos _, Nat.le_refl _, by
      have ⟨q, e⟩ := residueOf_spec poly
      refine ⟨q + residueOf poly / G.modulus, ?_⟩
      show _ = (residueOf poly % G.modulus : Int) + _
      rw [e, Int.emod_def, Int.mul_add]; omega⟩

/-- The sum, where a and b bring x and y to a common denominator. -/
def addWith (x y : Num) (a b : Nat) (ha : 0 < a) : Num :=
  ⟨Poly.add (Poly.scale a x.poly) (Poly.scale b y.poly), a.mul x.den,
    (a.mul x.residue).add (b.mul y.residue), (a.mul x.bound).add (b.mul y.bound), by
    have ⟨hd, hx, p, hp⟩ := x.valid
    have ⟨_, hy, q, hq⟩ := y.valid
    refine ⟨Nat.mul_pos ha hd, Nat.le_trans (Poly.norm_add ..) ?_, a * p + b * q, ?_⟩
    · rw [Poly.norm_scale, Poly.norm_scale]
      exact Nat.add_le_add (Nat.mul_le_mul_left a hx) (Nat.mul_le_mul_left b hy)
    · rw [Poly.eval_add, Poly.eval_scale, Poly.eval_scale, hp, hq]
      show (a : Int) * _ + (b : Int) * _ = (a * x.residue + b * y.residue : Int) + _
      grind⟩

def add (x y : Num) : Num :=
  addWith x y (y.den.div (x.den.gcd y.den)) (x.den.div (x.den.gcd y.den))
    (Nat.div_gcd_pos_of_pos_right _ y.valid.1)

def mul (x y : Num) : Num :=
  ⟨Poly.mul x.poly y.poly, x.den.mul y.den, (x.residue.mul y.residue).mod G.modulus,
    x.bound.mul y.bound, by
    have ⟨hd, hx, p, hp⟩ := x.valid
    have ⟨he, hy, q, hq⟩ := y.valid
    refine ⟨Nat.mul_pos hd he, Nat.le_trans (Poly.norm_mul ..) (Nat.mul_le_mul hx hy),
      x.residue * y.residue / G.modulus + p * y.residue + q * x.residue + G.modulus * p * q, ?_⟩
    show _ = (x.residue * y.residue % G.modulus : Int) + _
    rw [Poly.eval_mul, hp, hq, Int.emod_def]
    generalize (x.residue * y.residue / G.modulus : Int) = z
    grind⟩

def neg (x : Num) : Num :=
  ⟨Poly.scale (-1) x.poly, x.den, G.modulus.sub (x.residue.mod G.modulus), x.bound, by
    have ⟨hd, hx, p, hp⟩ := x.valid
    refine ⟨hd, by simpa [Poly.norm_scale] using hx, -p - 1 - x.residue / G.modulus, ?_⟩
    show _ = ((G.modulus - x.residue % G.modulus : Nat) : Int) + _
    rw [Poly.eval_scale, hp, Int.natCast_sub (Nat.le_of_lt (Nat.mod_lt _ modulus_pos)),
      Int.natCast_emod, Int.emod_def]
    generalize (x.residue / G.modulus : Int) = z
    show (-1 : Int) * _ = _
    grind⟩

instance : Zero Num := ⟨of [] 1⟩
instance : One Num := ⟨of [1] 1⟩
-- Factors and symmetries are mostly zeros. What a zero multiplies is never computed.
instance : Add Num := ⟨fun x y => cond (x.bound.beq 0) y (cond (y.bound.beq 0) x (add x y))⟩
instance : Mul Num := ⟨fun x y => cond (y.bound.beq 0) y (cond (x.bound.beq 0) x (mul x y))⟩
instance : Neg Num := ⟨neg⟩
instance : Sub Num := ⟨fun x y => x + -y⟩

def pow (x : Num) : Nat → Num
  | 0 => 1
  | e + 1 => x.pow e * x

def val (t : K) (x : Num) : K := Poly.eval t x.poly * (x.den : K)⁻¹

theorem den_pos (x : Num) : (0 : K) < x.den := OrderedRing.pos_natCast_of_pos _ x.valid.1

theorem val_nat (c d : Nat) : val t (of [c] (d + 1)) = c * ((d + 1 : Nat) : K)⁻¹ := by
  simp only [val, of, Poly.eval, Ring.intCast_natCast, Nat.pred_succ, Semiring.mul_zero,
    Semiring.add_zero]

theorem val_zero : val t 0 = 0 := Semiring.zero_mul _

theorem val_one : val t 1 = 1 :=
  (val_nat 1 0).trans (by rw [Semiring.natCast_one, Field.inv_one, Semiring.mul_one])

theorem val_of_bound {x : Num} (h : x.bound.beq 0) : val t x = 0 := by
  have zero : Poly.norm G.weight x.poly = 0 := Nat.le_zero.1 (Nat.eq_of_beq_eq_true h ▸ x.valid.2.1)
  rw [val, Poly.eval_of_norm G.valid.1 t zero, Semiring.zero_mul]

theorem val_mul (x y : Num) : val t (x * y) = val t x * val t y := by
  show val t (cond _ _ (cond _ _ _)) = _
  cases hy : y.bound.beq 0
  case true => rw [cond_true, val_of_bound hy, Semiring.mul_zero]
  cases hx : x.bound.beq 0
  case true => rw [cond_false, cond_true, val_of_bound hx, Semiring.zero_mul]
  show Poly.eval t (Poly.mul _ _) * ((x.den * y.den : Nat) : K)⁻¹ = _
  rw [Poly.eval_mul, Semiring.natCast_mul, Field.inv_mul, val, val]; ac_rfl

theorem val_neg (x : Num) : val t (-x) = -val t x := by
  show Poly.eval t (Poly.scale _ _) * (x.den : K)⁻¹ = _
  rw [Poly.eval_negated, val, Ring.neg_mul]

theorem val_addWith (x y : Num) (a b ha) (h : a * x.den = b * y.den) :
    val t (addWith x y a b ha) = val t x + val t y := by
  have cancel (c d : Nat) (hc : 0 < c) (z : K) : c * z * ((c * d : Nat) : K)⁻¹ = z * (d : K)⁻¹ := by
    have := Field.mul_inv_cancel (Field.natCast_ne_zero (α := K) (Nat.ne_of_gt hc))
    rw [Semiring.natCast_mul, Field.inv_mul]
    generalize (c : K)⁻¹ = u, (d : K)⁻¹ = v at *
    grind
  have hb : 0 < b := Nat.pos_of_mul_pos_right (h ▸ Nat.mul_pos ha x.valid.1)
  simp only [val, addWith, Poly.eval_add, Poly.eval_scale, Ring.intCast_natCast, Nat.mul_eq]
  rw [Semiring.right_distrib, cancel _ _ ha, h, cancel _ _ hb]

theorem val_add (x y : Num) : val t (x + y) = val t x + val t y := by
  show val t (cond _ _ (cond _ _ _)) = _
  cases hx : x.bound.beq 0
  case true => rw [cond_true, val_of_bound hx, AddCommMonoid.zero_add]
  cases hy : y.bound.beq 0
  case true => rw [cond_false, cond_true, val_of_bound hy, Semiring.add_zero]
  apply val_addWith x y _ _ (Nat.div_gcd_pos_of_pos_right _ y.valid.1)
  show y.den / _ * x.den = x.den / _ * y.den
  rw [Nat.div_mul_right_comm (Nat.gcd_dvd_right ..), Nat.div_mul_right_comm (Nat.gcd_dvd_left ..),
    Nat.mul_comm]

theorem val_sub (x y : Num) : val t (x - y) = val t x - val t y :=
  (val_add x (-y)).trans (by rw [val_neg, Ring.sub_eq_add_neg])

theorem val_sum (l : List ι) (f : ι → Num) : val t (sum l f) = ∑ a ∈ l, val t (f a) := by
  induction l <;> simp only [sum_nil, sum_cons, val_zero, val_add, *]

theorem val_pow (x : Num) (e : Nat) : val t (x.pow e) = val t x ^ e := by
  induction e <;> simp only [pow, val_one, val_mul, Semiring.pow_zero, Semiring.pow_succ, *]

/-- The remainder by t's equation has the same value and residue, and no larger norm. -/
theorem remainder (ht : G.Is t) (f : List Int) : ∃ r : List Int, r.length ≤ G.tail.length ∧
    Poly.norm G.weight r ≤ Poly.norm G.weight f ∧ Poly.eval t r = Poly.eval t f ∧
    ∃ q, Poly.eval (G.base : Int) r = Poly.eval (G.base : Int) f + G.modulus * q := by
  have ⟨_, _, hnorm, _, _, hmod⟩ := G.valid
  induction f with
  | nil => exact ⟨[], Nat.zero_le _, Nat.le_refl _, rfl, 0, by simp⟩
  | cons c f ih =>
    have ⟨r, hl, hn, hv, q, hq⟩ := ih
    have hn : Poly.norm G.weight (c :: r) ≤ Poly.norm G.weight (c :: f) :=
      Nat.add_le_add_left (Nat.mul_le_mul_left _ hn) _
    have hv : Poly.eval t (c :: r) = Poly.eval t (c :: f) := by simp only [Poly.eval, hv]
    have hq : Poly.eval (G.base : Int) (c :: r) =
        Poly.eval (G.base : Int) (c :: f) + G.modulus * (G.base * q) := by
      simp only [Poly.eval_cons, hq, Int.mul_add, Int.add_assoc, Int.mul_left_comm]
    by_cases short : r.length < G.tail.length
    · exact ⟨c :: r, short, hn, hv, _, hq⟩
    obtain ⟨s, top, e⟩ := (List.eq_nil_or_concat (c :: r)).resolve_left (by simp)
    have hs : s.length = G.tail.length := by have := congrArg List.length e; simp at this; omega
    rw [e, List.concat_eq_append] at hn hv hq
    refine ⟨Poly.add s (Poly.scale top G.tail), by simp [Poly.length_add, Poly.scale, hs], ?_, ?_,
      G.base * q - top, ?_⟩
    · have := Poly.norm_add G.weight s (Poly.scale top G.tail)
      have := Nat.mul_le_mul_left top.natAbs hnorm
      simp only [Poly.norm_append, Poly.norm_scale, hs] at *; omega
    · rw [← hv, Poly.eval_append, hs, ht.1, Poly.eval_add, Poly.eval_scale]
    · rw [Poly.eval_append, hs] at hq
      rw [Poly.eval_add, Poly.eval_scale, Int.mul_sub, ← Int.add_sub_assoc, ← hq, hmod]
      show _ + top * _ = _ + top * (G.base : Int) ^ G.tail.length - _
      rw [Int.mul_comm _ top, Int.mul_sub]; omega

def isZero (x : Num) : Bool := (x.residue.mod G.modulus).beq 0 && x.bound.ble G.limit

theorem eq_zero (ht : G.Is t) {x : Num} (ok : x.isZero) : val t x = 0 := by
  have ⟨hw, _, _, hbase, hlimit, _⟩ := G.valid
  have ⟨_, hx, p, hp⟩ := x.valid
  have ⟨r, hl, hn, hv, q, hq⟩ := remainder ht x.poly
  have ⟨zero, small⟩ := Bool.and_eq_true_iff.1 ok
  have ⟨z, hz⟩ := Nat.dvd_of_mod_eq_zero (Nat.eq_of_beq_eq_true zero)
  have small : Poly.norm G.weight r ≤ G.limit := by have := Nat.le_of_ble_eq_true small; omega
  have h1 := Poly.natAbs_eval hw (by omega : 0 < G.base) r (G.tail.length - 1) (by omega)
  have h2 := Nat.mul_le_mul_right (G.base ^ (G.tail.length - 1)) small
  have : Poly.eval (G.base : Int) r = 0 := Int.eq_zero_of_dvd_of_natAbs_lt_natAbs (d := G.modulus)
    ⟨z + p + q, by rw [hq, hp, hz]; simp [Int.mul_add]⟩ (by omega)
  rw [val, ← hv, Poly.eq_zero hw t (by omega) this, Semiring.zero_mul]

def same (x y : Num) : Bool := (x - y).isZero

theorem eq_of_same (ht : G.Is t) {x y : Num} (ok : x.same y) : val t x = val t y := by
  have := eq_zero ht ok
  rw [val_sub] at this; grind

/-- This evaluates `poly`, so it is meant for numbers that the data gives. -/
def isPositive (x : Num) : Bool := (G.ball.eval x.poly).isPositive

def isNonnegative (x : Num) : Bool := x.isZero || x.isPositive

theorem pos (ht : G.Is t) {x : Num} (ok : x.isPositive) : 0 < val t x :=
  OrderedRing.mul_pos ((ht.2.eval _).pos ok) (Field.IsOrdered.inv_pos_iff.2 x.den_pos)

theorem nonneg (ht : G.Is t) {x : Num} (ok : x.isNonnegative) : 0 ≤ val t x := by
  rcases Bool.or_eq_true_iff.1 ok with ok | ok
  · exact eq_zero ht ok ▸ Std.le_refl _
  · exact Std.le_of_lt (pos ht ok)

end Num

/-! ## Named numbers

The statement's formulas, as data. `Expr.eval` gives them back symbol for symbol, so that the kernel
sees them to be the same by unfolding. -/

open Field.NormNum (ofRat ofRat_add ofRat_mul ofRat_neg ofRat_sub ofRat_div ofRat_npow)

inductive Expr
  | nat (c : Nat) | var (i : Nat) | pow (i e : Nat)
  | add (x y : Expr) | sub (x y : Expr) | mul (x y : Expr) | neg (x : Expr)
  | div (x : Expr) (c : Nat)

namespace Expr

def eval (names : Nat → K) : Expr → K
  | nat c => OfNat.ofNat c
  | var i => names i
  | pow i e => names i ^ e
  | add x y => x.eval names + y.eval names
  | sub x y => x.eval names - y.eval names
  | mul x y => x.eval names * y.eval names
  | neg x => -x.eval names
  | div x c => x.eval names / OfNat.ofNat c

def toNum [Generator] (names : Nat → Num) : Expr → Num
  | nat c => .of [c] 1
  | var i => names i
  | pow i e => (names i).pow e
  | add x y => x.toNum names + y.toNum names
  | sub x y => x.toNum names - y.toNum names
  | mul x y => x.toNum names * y.toNum names
  | neg x => -x.toNum names
  | div _ 0 => 0
  | div x (c + 1) => x.toNum names * .of [(1 : Nat)] (c + 1)

theorem val_toNum [Generator] (t : K) (names : Nat → Num) (e : Expr) :
    (e.toNum names).val t = e.eval fun i => (names i).val t := by
  fun_induction toNum names e <;>
    simp only [eval, Num.val_add, Num.val_sub, Num.val_mul, Num.val_neg, Num.val_pow, Num.val_zero, *]
  · rw [Num.val_nat _ 0, Semiring.natCast_one, Field.inv_one, Semiring.mul_one]
    exact (Semiring.ofNat_eq_natCast _).symm
  · exact Field.div_zero.symm
  · rw [Num.val_nat, Semiring.natCast_one, Semiring.one_mul, Field.div_eq_mul_inv]
    exact congrArg (_ * ·⁻¹) (Semiring.ofNat_eq_natCast _).symm

def toRat (e : Expr) : Rat := e.eval fun _ => 0

theorem ofRat_toRat (e : Expr) : (ofRat e.toRat : K) = e.eval fun _ => 0 := by
  have numeral (c : Nat) : (ofRat (OfNat.ofNat c) : K) = OfNat.ofNat c :=
    (ofRat_nat c).trans (Semiring.ofNat_eq_natCast c).symm
  induction e with
  | nat c => exact numeral c
  | var => exact ofRat_zero
  | pow _ e => exact (ofRat_npow 0 e).trans (congrArg (· ^ e) ofRat_zero)
  | add _ _ h g => rw [eval, ← h, ← g]; exact ofRat_add ..
  | sub _ _ h g => rw [eval, ← h, ← g]; exact ofRat_sub ..
  | mul _ _ h g => rw [eval, ← h, ← g]; exact ofRat_mul ..
  | neg _ h => rw [eval, ← h]; exact ofRat_neg ..
  | div _ c h => rw [eval, ← h, ← numeral]; exact ofRat_div ..

/-- Its coefficients as a polynomial in one variable, if it has no division. -/
def toPoly : Expr → Option (List Int)
  | nat c => some [c]
  | var _ => some [0, 1]
  | pow _ e => some (List.replicate e 0 ++ [1])
  | add x y => x.toPoly.bind fun f => y.toPoly.map fun g => Poly.add f g
  | sub x y => x.toPoly.bind fun f => y.toPoly.map fun g => Poly.add f (Poly.scale (-1) g)
  | mul x y => x.toPoly.bind fun f => y.toPoly.map fun g => Poly.mul f g
  | neg x => x.toPoly.map (Poly.scale (-1))
  | div .. => none

theorem eval_toPoly (x : K) {e : Expr} {f} (h : e.toPoly = some f) :
    e.eval (fun _ => x) = Poly.eval x f := by
  induction e generalizing f <;>
    simp only [toPoly, Option.bind_eq_some_iff, Option.map_eq_some_iff, Option.some.injEq] at h
  case nat c =>
    rw [← h, Poly.eval, Poly.eval, Semiring.mul_zero, Semiring.add_zero, Ring.intCast_natCast]
    exact Semiring.ofNat_eq_natCast c
  case var => simp only [← h, eval, Poly.eval, Ring.intCast_zero, Ring.intCast_one]; grind
  case pow e =>
    rw [← h, Poly.eval_append, Poly.eval_zeros, List.length_replicate, Ring.intCast_one, eval]; grind
  case add p q => obtain ⟨f, hf, g, hg, rfl⟩ := h; rw [eval, p hf, q hg, Poly.eval_add]
  case mul p q => obtain ⟨f, hf, g, hg, rfl⟩ := h; rw [eval, p hf, q hg, Poly.eval_mul]
  case sub p q =>
    obtain ⟨f, hf, g, hg, rfl⟩ := h
    rw [eval, p hf, q hg, Poly.eval_add, Poly.eval_negated, Ring.sub_eq_add_neg]
  case neg p => obtain ⟨f, hf, rfl⟩ := h; rw [eval, p hf, Poly.eval_negated]
  case div => contradiction

def between (low high : Expr) : Ball := ⟨(low.toRat + high.toRat) / 2, (high.toRat - low.toRat) / 2⟩

theorem has_between {low high : Expr} {x : K}
    (h : low.eval (fun _ => 0) ≤ x ∧ x ≤ high.eval fun _ => 0) : (between low high).Has x := by
  rw [← ofRat_toRat, ← ofRat_toRat] at h
  have : (between low high).mid - (between low high).radius = low.toRat ∧
    (between low high).mid + (between low high).radius = high.toRat := by simp only [between]; grind
  rwa [Ball.has_iff, this.1, this.2]

end Expr

theorem le_of_pow_le {x y : K} {e : Nat} (he : 0 < e) (hy : 0 ≤ y) (h : x ^ e ≤ y ^ e) : x ≤ y := by
  refine LinearOrder.le_of_not_lt fun less => ?_
  have (e : Nat) : 0 ≤ y ^ (e + 1) ∧ y ^ (e + 1) < x ^ (e + 1) := by
    induction e with
    | zero => simpa only [Nat.zero_add, Semiring.pow_one] using And.intro hy less
    | succ e ih =>
      rw [Semiring.pow_succ y, Semiring.pow_succ x]
      exact ⟨OrderedRing.mul_nonneg ih.1 hy, Std.lt_of_le_of_lt
        (OrderedRing.mul_le_mul_of_nonneg_left (Std.le_of_lt less) ih.1)
        (OrderedRing.mul_lt_mul_of_pos_right ih.2 (Std.lt_of_le_of_lt hy less))⟩
  exact Preorder.not_ge_of_lt (Nat.sub_add_cancel he ▸ (this (e - 1)).2) h

/-- How the statement names a number. -/
inductive Name
  | equal (value : Expr)
  | radical (degree : Nat) (radicand : Expr)
  | root (polynomial low high : Expr)

def Name.Is (earlier : List K) (x : K) : Name → Prop
  | equal e => x = e.eval (earlier.getD · 0)
  | radical d e => x ^ d = e.eval (earlier.getD · 0) ∧ 0 ≤ x
  | root p low high =>
    p.eval (fun _ => x) = 0 ∧ low.eval (fun _ => 0) ≤ x ∧ x ≤ high.eval fun _ => 0

section
variable [G : Generator] {t : K}

/-- Whether the named number has the generator's equation, and lies in its ball. For a root, compare
the polynomial's signs at the ends of that ball with the sign of its slope. -/
def Name.isGenerator : Name → Bool :=
  let low := G.ball.mid - G.ball.radius
  let high := G.ball.mid + G.ball.radius
  fun
  | radical d (.nat c) => G.tail = (c : Int) :: List.replicate (d - 1) 0 ∧ 0 < d ∧ 0 ≤ high ∧
    (low ≤ 0 ∨ low ^ d ≤ c) ∧ c ≤ high ^ d
  | root p a b =>
    let f := Poly.scale (-1) G.tail ++ [1]
    let wide := Expr.between a b
    p.toPoly = some f ∧ wide.mid - wide.radius ≤ low ∧ low ≤ high ∧ high ≤ wide.mid + wide.radius ∧
      (((Ball.point low).eval f).mul (wide.slope f)).neg.isPositive ∧
      (((Ball.point high).eval f).mul (wide.slope f)).isPositive
  | _ => false

theorem Name.generator {name : Name} (ok : name.isGenerator) (h : name.Is [] t) : G.Is t := by
  unfold isGenerator at ok
  rw [Generator.Is, Ball.has_iff]
  generalize G.ball.mid - G.ball.radius = low, G.ball.mid + G.ball.radius = high at *
  split at ok
  case h_1 d c =>
    have ⟨tail, hd, positive, below, above⟩ := decide_eq_true_iff.1 ok
    have power : t ^ d = (c : K) := h.1.trans (Semiring.ofNat_eq_natCast c)
    refine ⟨?_, ?_, le_of_pow_le hd (ofRat_zero (K := K) ▸ ofRat_le positive) ?_⟩
    · rw [tail, List.length_cons, List.length_replicate, Nat.sub_add_cancel hd, power, Poly.eval,
        Poly.eval_zeros, Semiring.mul_zero, Semiring.add_zero, Ring.intCast_natCast]
    · rcases below with below | below
      · exact Std.le_trans (ofRat_zero (K := K) ▸ ofRat_le below) h.2
      · exact le_of_pow_le hd h.2 (by rw [power, ← ofRat_nat, ← ofRat_npow]; exact ofRat_le below)
    · rw [power, ← ofRat_nat, ← ofRat_npow]; exact ofRat_le above
  case h_2 p a b =>
    have ⟨poly, h1, h2, h3, below, above⟩ := decide_eq_true_iff.1 ok
    have zero := (Expr.eval_toPoly t poly).symm.trans h.1
    have wide := Expr.has_between h.2
    refine ⟨?_, ?_⟩
    · rw [Poly.eval_append, Poly.eval_negated, Poly.scale, List.length_map, Ring.intCast_one] at zero
      generalize t ^ G.tail.length = y at zero ⊢; grind
    generalize Poly.scale (-1) G.tail ++ [1] = f, Expr.between a b = W at *
    have side (q : Rat) (lo : W.mid - W.radius ≤ q) (hi : q ≤ W.mid + W.radius) :
        ∃ s : K, (((Ball.point q).eval f).mul (W.slope f)).Has ((ofRat q - t) * (s * s)) := by
      have ⟨s, hs, e⟩ := (Ball.has_iff.2 ⟨ofRat_le lo, ofRat_le hi⟩).slope wide f
      refine ⟨s, cast (congrArg _ ?_) (((Ball.has_point q).eval f).mul hs)⟩
      rw [← Semiring.mul_assoc, ← e, zero, sub_zero]
    have sign {y s : K} (h : 0 < y * (s * s)) : 0 < y := LinearOrder.lt_of_not_le fun le =>
      Preorder.not_ge_of_lt h (OrderedRing.mul_nonpos_of_nonpos_of_nonneg le (mul_self_nonneg s))
    have ⟨_, hlow⟩ := side low h1 (Rat.le_trans h2 h3)
    have ⟨_, hhigh⟩ := side high (Rat.le_trans h1 h2) h3
    have h4 := sign (Ring.neg_mul (α := K) .. ▸ hlow.neg.pos below)
    have h5 := sign (hhigh.pos above)
    exact ⟨OrderedAdd.sub_nonneg_iff.1 (AddCommGroup.neg_sub (M := K) .. ▸ Std.le_of_lt h4),
      OrderedAdd.sub_nonneg_iff.1 (Std.le_of_lt h5)⟩
  case h_3 => contradiction

theorem val_getD (l : List Num) (i : Nat) : (l.getD i 0).val t = (l.map (Num.val t)).getD i 0 := by
  simp only [List.getD_eq_getElem?_getD, List.getElem?_map]
  cases l[i]? <;> simp [Num.val_zero]

/-- Whether x fits the name. No other number does, as powers and such polynomials are monotone. -/
def Name.fits (earlier : List Num) (x : Num) : Name → Bool
  | equal e => x.same (e.toNum (earlier.getD · 0))
  | radical d e => 0 < d ∧ (x.pow d).same (e.toNum (earlier.getD · 0)) ∧ x.isNonnegative
  | root p low high => (p.toNum fun _ => x).isZero ∧ (x - low.toNum fun _ => 0).isNonnegative ∧
    ((high.toNum fun _ => 0) - x).isNonnegative ∧
    p.toPoly.any fun f => ((Expr.between low high).slope f).isNonzero

theorem Name.is_iff (ht : G.Is t) {name : Name} {earlier x} (ok : name.fits earlier x) (y : K) :
    name.Is (earlier.map (Num.val t)) y ↔ y = x.val t := by
  cases name with
  | equal e => simp only [Is, Num.eq_of_same ht ok, Expr.val_toNum, val_getD]
  | radical d e =>
    have ⟨hd, power, sign⟩ := decide_eq_true_iff.1 ok
    have power := Num.eq_of_same ht power
    have sign := Num.nonneg ht sign
    simp only [Expr.val_toNum, val_getD, Num.val_pow] at power
    rw [Is, ← power]
    exact ⟨fun h => Std.le_antisymm (le_of_pow_le hd sign (h.1 ▸ Std.le_refl _))
      (le_of_pow_le hd h.2 (h.1 ▸ Std.le_refl _)), fun h => h ▸ ⟨rfl, h ▸ sign⟩⟩
  | root p low high =>
    have ⟨zero, above, below, monotone⟩ := decide_eq_true_iff.1 ok
    have ⟨f, poly, monotone⟩ := (Option.any_eq_true ..).1 monotone
    have hx := And.intro (Num.eq_zero ht zero) (And.intro (Num.nonneg ht above) (Num.nonneg ht below))
    simp only [Num.val_sub, Expr.val_toNum, Num.val_zero, OrderedAdd.sub_nonneg_iff] at hx
    refine ⟨fun hy => ?_, fun h => h ▸ hx⟩
    have ⟨s, hs, e⟩ := (Expr.has_between hy.2).slope (Expr.has_between hx.2) f
    rw [← Expr.eval_toPoly _ poly, ← Expr.eval_toPoly _ poly, hy.1, hx.1, sub_zero] at e
    exact AddCommGroup.sub_eq_zero_iff.1
      ((Field.of_mul_eq_zero e.symm).resolve_right (hs.ne_zero monotone))

/-- Here `earlier` has the latest number first: a chain of appends would be slow to unfold. -/
def AreNamed (earlier : List K) : List (Name × Num) → List K → Prop
  | [], [] => True
  | (name, _) :: names, x :: xs => name.Is earlier.reverse x ∧ AreNamed (x :: earlier) names xs
  | _, _ => False

def allFit (earlier : List Num) : List (Name × Num) → Bool
  | [] => true
  | (name, x) :: names => name.fits earlier.reverse x && allFit (x :: earlier) names

theorem areNamed_iff (ht : G.Is t) {earlier names} (ok : allFit earlier names) (xs : List K) :
    AreNamed (earlier.map (Num.val t)) names xs ↔ xs = names.map (·.2.val t) := by
  induction names generalizing earlier xs with
  | nil => cases xs <;> simp [AreNamed]
  | cons first names ih =>
    have ⟨fits, rest⟩ := Bool.and_eq_true_iff.1 ok
    cases xs with
    | nil => simp [AreNamed]
    | cons x xs =>
      rw [AreNamed, ← List.map_reverse, Name.is_iff ht fits, List.map_cons, List.cons.injEq,
        ← ih rest]
      exact and_congr_right fun h => by rw [h]; rfl

def Num.generator : Num := .of [0, 1] 1

theorem Num.val_generator : generator.val t = t := by
  simp only [val, generator, of, Poly.eval, Ring.intCast_zero, Ring.intCast_one, Nat.pred_succ,
    Semiring.natCast_one, Field.inv_one]
  grind

/-- Given t, the other names have exactly one meaning. -/
theorem named_iff (ht : G.Is t) {names} (ok : allFit [.generator] names) (xs : List K) :
    AreNamed [t] names xs ↔ xs = names.map (·.2.val t) := by
  simpa only [List.map, Num.val_generator] using areNamed_iff ht ok xs

/-- `List.getD`, several times faster in the kernel. -/
def nth (l : List ι) (default : ι) : Nat → ι :=
  l.rec (fun _ => default) fun a _ rest i => i.rec a fun j _ => rest j

omit G in
theorem nth_eq (l : List ι) (default i) : nth l default i = l.getD i default := by
  induction l generalizing i with
  | nil => rfl
  | cons a l ih => cases i; rfl; exact ih _

def tableValues (table : List (List Expr)) (names : List K) : Matrix m n K :=
  ofRows (table.map (·.map (·.eval (names.getD · 0))))

def tableNumbers (table : List (List Expr)) (names : List (Name × Num)) : Matrix m n Num :=
  fun i j => (nth (nth table [] i) (.nat 0) j).toNum (nth (.generator :: names.map (·.2)) 0)

def values (t : K) (x : Matrix m n Num) : Matrix m n K := fun i j => (x i j).val t

theorem tableValues_eq (ht : G.Is t) {names xs} (ok : allFit [.generator] names)
    (h : AreNamed [t] names xs) (table) :
    (tableValues table (t :: xs) : Matrix m n K) = values t (tableNumbers table names) := by
  funext i j
  simp only [(named_iff ht ok xs).1 h, values, tableNumbers, nth_eq, Expr.val_toNum, val_getD,
    List.map_cons, List.map_map, Num.val_generator, Function.comp_def, tableValues, ofRows]
  simp only [List.getD_eq_getElem?_getD, List.getElem?_map]
  cases table[i.val]? with
  | none => rfl
  | some row =>
    simp only [Option.map_some, Option.getD_some, List.getElem?_map]
    cases row[j.val]? <;> rfl

end

/-! ## Factors

A factor is given as a sum of w v v*, with weights w ≥ 0. What does not depend on whether its
entries are real or complex is proved for both at once. -/

def every (test : Fin k → Bool) : Bool := (List.finRange k).all test

theorem every_iff {test : Fin k → Bool} : every test ↔ ∀ a, test a := by simp [every]

/-- What the tests need of the entries of factors, beside arithmetic. -/
class Scalar [Generator] (N : Type) where
  real : Num → N
  conj : N → N
  same : N → N → Bool

abbrev Factor [Generator] (N : Type) := List (Num × List N)

section
variable [G : Generator] {t : K} {N : Type} [Add N] [Mul N] [Zero N] [One N] [Scalar N]
  [Add F] [Mul F] [Zero F] [One F]

def Factor.entry (T : Factor N) : Matrix k k N :=
  fun a b => ∑ p ∈ T, Scalar.real p.1 * p.2.getD a 0 * Scalar.conj (p.2.getD b 0)

def Factor.matrix (val : N → F) (T : Factor N) : Matrix k k F := fun a b => val (T.entry a b)

def Factor.hasWeights (T : Factor N) : Bool := T.all (·.1.isNonnegative)

/-- `val` says which element of F an entry stands for. -/
structure Represents (val : N → F) : Prop where
  zero : val 0 = 0
  one : val 1 = 1
  add : ∀ x y, val (x + y) = val x + val y
  mul : ∀ x y, val (x * y) = val x * val y
  same : ∀ {x y}, Scalar.same x y → val x = val y
  add_zero : ∀ x : F, x + 0 = x

variable {val : N → F} (R : Represents val)
include R

theorem Represents.sum (l : List ι) (f : ι → N) : val (sum l f) = ∑ a ∈ l, val (f a) := by
  induction l <;> simp only [sum_nil, sum_cons, R.zero, R.add, *]

def hasTrace (k : Nat) (A B : Factor N) (x : Num) : Bool :=
  Scalar.same (trace (product (A.entry (k := k)) B.entry)) (Scalar.real x)

theorem Represents.trace_product {A B : Factor N} {x} (ok : hasTrace k A B x) :
    trace (product (A.matrix (k := k) val) (B.matrix val)) = val (Scalar.real x) := by
  simpa only [trace, product, Factor.matrix, R.sum, R.mul] using R.same ok

def factorizes (k : Nat) (x : Matrix m n Num) (A : Fin m → Factor N) (B : Fin n → Factor N) : Bool :=
  every (fun i => (A i).hasWeights) && every (fun j => (B j).hasWeights) &&
    every fun i => every fun j => hasTrace k (A i) (B j) (x i j)

omit R [One N] in
/-- Lean holds all steps of one test in memory, so the rows are tested in parts of some size. -/
theorem factorizes_in_parts {x : Matrix m n Num} {A : Fin m → Factor N} {B} (size : Nat)
    (parts : List Nat)
    (ok : every (fun i => (A i).hasWeights && parts.contains (i.val / size)) &&
      every fun j : Fin n => Factor.hasWeights (N := N) (B j))
    (traces : ∀ part ∈ parts, every fun i : Fin m =>
      i.val / size != part || every fun j => hasTrace k (A i) (B j) (x i j)) :
    factorizes k x A B := by
  simp only [factorizes, Bool.and_eq_true, every_iff, List.contains_iff_mem] at *
  refine ⟨⟨fun i => (ok.1 i).1, ok.2⟩, fun i => every_iff.1 ?_⟩
  simpa using traces _ (ok.1 i).2 i

theorem Represents.symmetric {A B : Fin m → Factor N}
    (ok : every fun i => every fun a : Fin k => every fun b =>
      Scalar.same ((A i).entry a b) ((B i).entry a b)) (i) :
    (A i).matrix (k := k) val = (B i).matrix val := by
  simp only [every_iff] at ok
  exact funext fun a => funext fun b => R.same (ok i a b)

end

/-! ## Further claims -/

section
variable [G : Generator] {N : Type} [Add N] [Mul N] [Zero N] [One N] [Scalar N]
  [Add F] [Mul F] [Zero F] [One F] {val : N → F} (R : Represents val) {A : Fin m → Factor N}
include R

theorem Represents.rank_one (ok : every fun i => (A i).length = 1) (i) :
    HasRankAtMostOne ((A i).matrix (k := k) val) := by
  have ⟨p, e⟩ := List.length_eq_one_iff.1 (decide_eq_true_iff.1 (every_iff.1 ok i))
  exact ⟨fun a => val (Scalar.real p.1 * p.2.getD a 0), fun b => val (Scalar.conj (p.2.getD b 0)),
    fun a b => by rw [e, Factor.matrix, Factor.entry, R.sum, sum_cons, sum_nil, R.add_zero, R.mul]⟩

theorem Represents.blocks {block : List Nat}
    (ok : every fun i => every fun a : Fin k => every fun b : Fin k =>
      block[a.val]? == block[b.val]? || Scalar.same ((A i).entry a b) 0) (i) :
    IsBlockDiagonal block ((A i).matrix (k := k) val) := by
  simp only [every_iff, Bool.or_eq_true, beq_iff_eq] at ok
  exact fun a b h => (R.same ((ok i a b).resolve_left h)).trans R.zero

theorem Represents.states (ok : every fun i => Scalar.same (trace ((A i).entry (k := k))) 1) (i) :
    trace ((A i).matrix (k := k) val) = 1 := by
  simpa only [trace, Factor.matrix, R.sum, R.one] using R.same (every_iff.1 ok i)

theorem Represents.measurement {columns : List (Fin m)}
    (ok : every fun a : Fin k => every fun b =>
      Scalar.same (∑ j ∈ columns, (A j).entry a b) (if a = b then 1 else 0)) :
    IsMeasurement (fun j => (A j).matrix (k := k) val) columns := by
  simp only [every_iff] at ok
  intro a b
  simpa only [Factor.matrix, R.sum, apply_ite val, R.one, R.zero] using R.same (ok a b)

end

/-! ## Real factors -/

section
variable [G : Generator] {t : K}

instance : Scalar Num := ⟨id, id, Num.same⟩

theorem represents (ht : G.Is t) : Represents (Num.val t) :=
  ⟨Num.val_zero, Num.val_one, Num.val_add, Num.val_mul, Num.eq_of_same ht, Semiring.add_zero⟩

def Factor.terms (t : K) (T : Factor Num) : List (K × (Fin k → K)) :=
  T.map fun p => (p.1.val t, fun a => (p.2.getD a 0).val t)

theorem Factor.matrix_eq (ht : G.Is t) (T : Factor Num) :
    T.matrix (k := k) (Num.val t) = squares (T.terms t) := by
  funext a b
  simp only [matrix, entry, (represents ht).sum, Num.val_mul, squares, terms, sum_map]; rfl

theorem Factor.nonneg (ht : G.Is t) {T : Factor Num} (ok : T.hasWeights) :
    ∀ p ∈ T.terms (k := k) t, 0 ≤ p.1 :=
  List.forall_mem_map.2 fun p hp => Num.nonneg ht (List.all_eq_true.1 ok p hp)

theorem Factor.isPSD (ht : G.Is t) {T : Factor Num} (ok : T.hasWeights) :
    IsPSD (T.matrix (k := k) (Num.val t)) := T.matrix_eq ht ▸ isPSD_squares (nonneg ht ok)

theorem isFactorization (ht : G.Is t) {x : Matrix m n Num} {A B}
    (ok : factorizes (N := Num) k x A B) : IsFactorization (k := k) (values t x)
      (fun i => (A i).matrix (Num.val t)) fun j => (B j).matrix (Num.val t) := by
  simp only [factorizes, Bool.and_eq_true, every_iff] at ok
  exact ⟨fun i => Factor.isPSD ht (ok.1.1 i), fun j => Factor.isPSD ht (ok.1.2 j),
    fun i j => (represents ht).trace_product (ok.2 i j)⟩

end

/-! ## Symmetries

Let R A(i) Rᵀ = A(s i) for all i. If B gives a column of X, then Rᵀ B R gives that column with its
entries permuted by s. So one column of each orbit is enough. -/

/-- A column that has a PSD factor, given those of the rows. -/
def IsReached (A : Fin m → Matrix k k K) (column : Fin m → K) : Prop :=
  ∃ T, (∀ p ∈ T, 0 ≤ p.1) ∧ ∀ i, trace (product (A i) (squares T)) = column i

theorem IsReached.move {A : Fin m → List (K × (Fin k → K))} {column} (R : Matrix k k K)
    (s : Fin m → Fin m)
    (moves : ∀ i, squares ((A i).map fun p => (p.1, fun a => dot (R a) p.2)) = squares (A (s i)))
    (h : IsReached (fun i => squares (A i)) column) :
    IsReached (fun i => squares (A i)) fun i => column (s i) := by
  have ⟨T, nonneg, traces⟩ := h
  refine ⟨T.map fun p => (p.1, fun b => ∑ a, R a b * p.2 a), List.forall_mem_map.2 nonneg, fun i => ?_⟩
  have adjoint (u v : Fin k → K) : dot u (fun b => ∑ a, R a b * v a) = dot (fun a => dot (R a) u) v := by
    simp only [dot, mul_sum, sum_mul]
    rw [sum_comm]
    exact sum_congr fun _ _ => sum_congr fun _ _ => by ac_rfl
  simp only [← traces, ← moves, trace_squares, sum_map, form_squares, adjoint]

section
variable [G : Generator] {t : K}

/-- The images of the rows, and R. -/
structure Symmetry (m : Nat) where (rows : Fin m → Fin m) (matrix : List (List Num))

def Symmetry.move (k : Nat) (S : Symmetry m) (v : List Num) (a : Fin k) : Num :=
  ∑ b, ofRows (m := k) (n := k) S.matrix a b * v.getD b 0

/-- Most often R moves one factor onto another term by term, which is quicker to see. -/
def Symmetry.movesTerms (k : Nat) (S : Symmetry m) : Factor Num → Factor Num → Bool
  | [], [] => true
  | p :: T, q :: U =>
    p.1.same q.1 && every (fun a : Fin k => (S.move k p.2 a).same (q.2.getD a 0)) && S.movesTerms k T U
  | _, _ => false

def Symmetry.moves (k : Nat) (S : Symmetry m) (T U : Factor Num) : Bool :=
  S.movesTerms k T U || every fun a : Fin k => every fun b =>
    (∑ p ∈ T, p.1 * S.move k p.2 a * S.move k p.2 b).same (U.entry a b)

theorem Symmetry.moved (ht : G.Is t) {S : Symmetry m} {T U} (ok : S.moves k T U) :
    squares ((T.terms (k := k) t).map fun p => (p.1, fun a => dot (values t (ofRows S.matrix) a) p.2)) =
      squares (U.terms (k := k) t) := by
  have move (v a) : dot (values (m := k) t (ofRows S.matrix) a) (fun b : Fin k => (v.getD b 0).val t) =
      (S.move k v a).val t := by simp only [move, dot, values, (represents ht).sum, Num.val_mul]
  simp only [Factor.terms, List.map_map, Function.comp_def, move]
  rcases Bool.or_eq_true_iff.1 ok with ok | ok
  · refine congrArg squares ?_
    rename_i original; clear original
    fun_induction movesTerms k S T U with
    | case1 => rfl
    | case2 p T q U ih =>
      simp only [Bool.and_eq_true, every_iff] at ok
      simp only [List.map, ih ok.2, Num.eq_of_same ht ok.1.1, fun a => Num.eq_of_same ht (ok.1.2 a)]
    | case3 => contradiction
  · funext a b
    have := Num.eq_of_same ht (every_iff.1 (every_iff.1 ok a) b)
    simp only [Factor.entry, (represents ht).sum, Num.val_mul] at this
    simp only [squares, sum_map]; exact this

/-- Each step takes a known column, by a symmetry, to a new one. In the end all must be known. -/
def reachesAll (x : Matrix m n Num) (symmetries : List (Symmetry m)) (known : List (Fin n)) :
    List (Fin n × Nat × Fin n) → Bool
  | [] => every known.contains
  | (j, number, new) :: steps => known.contains j &&
    symmetries[number]?.any (fun S => every fun i => (x (S.rows i) j).same (x i new)) &&
    reachesAll x symmetries (new :: known) steps

def factorizesBySymmetry (k : Nat) (x : Matrix m n Num) (A : Fin m → Factor Num)
    (B : List (Fin n × Factor Num)) (symmetries : List (Symmetry m))
    (steps : List (Fin n × Nat × Fin n)) : Bool :=
  every (fun i => (A i).hasWeights) &&
    B.all (fun p => p.2.hasWeights && every fun i => hasTrace k (A i) p.2 (x i p.1)) &&
    symmetries.all (fun S => every fun i => S.moves k (A i) (A (S.rows i))) &&
    reachesAll x symmetries (B.map (·.1)) steps

theorem hasFactorization (ht : G.Is t) {x : Matrix m n Num} {A B symmetries steps}
    (ok : factorizesBySymmetry k x A B symmetries steps) :
    ∃ A B, IsFactorization (k := k) (values t x) A B := by
  simp only [factorizesBySymmetry, Bool.and_eq_true, every_iff, List.all_eq_true] at ok
  obtain ⟨⟨⟨weights, stored⟩, moves⟩, reaches⟩ := ok
  let Reached (j) := IsReached (fun i => squares ((A i).terms (k := k) t)) fun i => (x i j).val t
  have start : ∀ j ∈ B.map (·.1), Reached j := List.forall_mem_map.2 fun p hp =>
    ⟨p.2.terms t, Factor.nonneg ht (stored p hp).1, fun i => by
      simp only [← Factor.matrix_eq ht]; exact (represents ht).trace_product ((stored p hp).2 i)⟩
  have all (j) : Reached j := by
    generalize B.map (·.1) = known at reaches start
    induction steps generalizing known with
    | nil => exact start j (List.contains_iff_mem.1 (every_iff.1 reaches j))
    | cons step steps ih =>
      simp only [reachesAll, Bool.and_eq_true, Option.any_eq_true, every_iff] at reaches
      obtain ⟨⟨old, S, hS, same⟩, rest⟩ := reaches
      refine ih _ rest (List.forall_mem_cons.2 ⟨?_, start⟩)
      simpa only [fun i => Num.eq_of_same ht (same i)] using (start _ (List.contains_iff_mem.1 old)).move
        _ S.rows fun i => S.moved ht (moves S (List.mem_of_getElem? hS) i)
  have ⟨T, hT⟩ := Classical.skolem.1 all
  exact ⟨_, fun j => squares (T j), fun i => isPSD_squares (Factor.nonneg ht (weights i)),
    fun j => isPSD_squares (hT j).1, fun i j => (hT j).2 i⟩

end

/-! ## Complex factors -/

theorem Complex.ext {z w : Complex F} (re : z.re = w.re) (im : z.im = w.im) : z = w := by
  cases z; cases w; congr

theorem Complex.sum_parts (l : List ι) (f : ι → Complex K) :
    sum l f = ⟨∑ a ∈ l, (f a).re, ∑ a ∈ l, (f a).im⟩ := by
  induction l with
  | nil => rfl
  | cons a l ih => rw [sum_cons, ih]; rfl

theorem Complex.mul_parts [Add F] [Sub F] [Mul F] (z w : Complex F) :
    z * w = ⟨z.re * w.re - z.im * w.im, z.re * w.im + z.im * w.re⟩ := rfl

/-- The form of w z z* at v is w |v* z|². -/
theorem isComplexPSD_squares (T : List ι) (w : ι → K) (z : ι → Fin k → Complex K)
    (h : ∀ p ∈ T, 0 ≤ w p) : IsComplexPSD fun a b => ∑ p ∈ T, ⟨w p, 0⟩ * z p a * (z p b).conj := by
  constructor
  · intro a b
    have negate (x : K) : -x = -1 * x := by grind
    simp only [Complex.sum_parts, Complex.conj, Complex.mul_parts]
    rw [negate (sum ..), mul_sum]
    exact Complex.ext (sum_congr fun _ _ => by grind) (sum_congr fun _ _ => by grind)
  intro v
  let x (p a) := (v a).re * (z p a).re + (v a).im * (z p a).im
  let y (p a) := (v a).re * (z p a).im - (v a).im * (z p a).re
  have entry (a b) : ((v a).conj * (∑ p ∈ T, ⟨w p, 0⟩ * z p a * (z p b).conj) * v b).re =
      ∑ p ∈ T, w p * (x p b * x p a + y p b * y p a) := by
    clear h
    simp only [Complex.sum_parts, Complex.conj, Complex.mul_parts, x, y]
    induction T with
    | nil => simp only [sum_nil]; grind
    | cons p T ih => simp only [sum_cons]; rw [← ih]; clear ih; grind
  simp only [Complex.sum_parts (List.finRange k), entry, sum_comm _ T, ← mul_sum, sum_add, ← sum_mul]
  refine sum_nonneg fun p hp => OrderedRing.mul_nonneg (h p hp) ?_
  have := mul_self_nonneg (∑ a, x p a); have := mul_self_nonneg (∑ a, y p a)
  grind

section
variable [G : Generator] {t : K}

instance : Scalar (Complex Num) := ⟨(⟨·, 0⟩), .conj, fun z w => z.re.same w.re && z.im.same w.im⟩

def Complex.val (t : K) (z : Complex Num) : Complex K := ⟨z.re.val t, z.im.val t⟩

theorem representsComplex (ht : G.Is t) : Represents (Complex.val t) where
  zero := Complex.ext Num.val_zero Num.val_zero
  one := Complex.ext Num.val_one Num.val_zero
  add _ _ := Complex.ext (Num.val_add ..) (Num.val_add ..)
  mul _ _ := by simp only [Complex.val, Complex.mul_parts, Num.val_add, Num.val_sub, Num.val_mul]
  same ok := have ⟨re, im⟩ := Bool.and_eq_true_iff.1 ok
    Complex.ext (Num.eq_of_same ht re) (Num.eq_of_same ht im)
  add_zero _ := Complex.ext (Semiring.add_zero _) (Semiring.add_zero _)

theorem isComplexFactorization (ht : G.Is t) {x : Matrix m n Num} {A B}
    (ok : factorizes (N := Complex Num) k x A B) : IsComplexFactorization (k := k) (values t x)
      (fun i => (A i).matrix (Complex.val t)) fun j => (B j).matrix (Complex.val t) := by
  have R := representsComplex ht
  have real (w : Num) : Complex.val t (Scalar.real w) = ⟨w.val t, 0⟩ := Complex.ext rfl Num.val_zero
  have conj (z : Complex Num) : Complex.val t (Scalar.conj z) = (z.val t).conj :=
    Complex.ext rfl (Num.val_neg _)
  have psd (T : Factor (Complex Num)) (ok : T.hasWeights) :
      IsComplexPSD (T.matrix (k := k) (Complex.val t)) := by
    unfold Factor.matrix
    simp only [Factor.entry, R.sum, R.mul, real, conj]
    exact isComplexPSD_squares T _ _ fun p hp => Num.nonneg ht (List.all_eq_true.1 ok p hp)
  simp only [factorizes, Bool.and_eq_true, every_iff] at ok
  exact ⟨fun i => psd _ (ok.1.1 i), fun j => psd _ (ok.1.2 j),
    fun i j => (R.trace_product (ok.2 i j)).trans (real _)⟩

end

/-! ## Rank

Of a matrix with any sets of rows and columns. -/

/-- P is a sum of k products of a column and a row. -/
def RankLE : Nat → (ι → κ → K) → Prop
  | 0, P => ∀ a b, P a b = 0
  | k + 1, P => ∃ (f : ι → K) (g : κ → K) (Q : ι → κ → K), RankLE k Q ∧ ∀ a b, P a b = f a * g b + Q a b

namespace RankLE
variable {ι' κ' : Type} {P Q : ι → κ → K}

theorem congr (h : RankLE k P) (e : ∀ a b, P a b = Q a b) : RankLE k Q :=
  (funext fun a => funext (e a) : P = Q) ▸ h

theorem transpose (h : RankLE k P) : RankLE k fun b a => P a b := by
  induction k generalizing P with
  | zero => exact fun b a => h a b
  | succ k ih => have ⟨f, g, _, hQ, e⟩ := h; exact ⟨g, f, _, ih hQ, fun b a => by grind⟩

/-- Any combinations of the rows. -/
theorem combine (h : RankLE k P) (l : ι' → List F) (c : ι' → F → K) (row : ι' → F → ι) :
    RankLE k fun i b => ∑ p ∈ (l i), c i p * P (row i p) b := by
  induction k generalizing P with
  | zero => exact fun i b => sum_zero fun p _ => by rw [h, Semiring.mul_zero]
  | succ k ih =>
    have ⟨f, g, _, hQ, e⟩ := h
    refine ⟨fun i => ∑ p ∈ (l i), c i p * f (row i p), g, _, ih hQ, fun i b => ?_⟩
    simp only [e, sum_mul, ← sum_add, Semiring.left_distrib, Semiring.mul_assoc]

/-- Any multiples of rows and columns. -/
theorem scale (h : RankLE k P) (c : ι' → K) (row : ι' → ι) (d : κ' → K) (column : κ' → κ) :
    RankLE k fun i j => c i * P (row i) (column j) * d j := by
  induction k generalizing P with
  | zero => exact fun i j => by simp only [h _ _, Semiring.mul_zero, Semiring.zero_mul]
  | succ k ih =>
    have ⟨f, g, _, hQ, e⟩ := h
    exact ⟨fun i => c i * f (row i), fun j => g (column j) * d j, _, ih hQ,
      fun i j => by simp only [e]; grind⟩

theorem add (h : RankLE k P) (h' : RankLE m Q) : RankLE (m + k) fun a b => P a b + Q a b := by
  induction k generalizing P with
  | zero => exact h'.congr fun a b => by rw [h, AddCommMonoid.zero_add]
  | succ k ih =>
    have ⟨f, g, _, hQ, e⟩ := h
    exact ⟨f, g, _, ih hQ, fun a b => by simp only [e, Semiring.add_assoc]⟩

theorem mono (h : RankLE k P) (le : k ≤ m) : RankLE m P := by
  induction le with
  | refl => exact h
  | step _ ih => exact ⟨fun _ => 0, fun _ => 0, P, ih, fun _ _ => by grind⟩

theorem ne_zero (h : RankLE k P) {i j} (pivot : P i j ≠ 0) : k ≠ 0 := by
  rintro rfl; exact pivot (h i j)

/-- A step of Gaussian elimination lowers the rank. -/
theorem eliminate (h : RankLE (k + 1) P) {i j} (pivot : P i j ≠ 0) :
    RankLE k fun a b => P a b - P a j * (P i j)⁻¹ * P i b := by
  induction k using Nat.strongRecOn generalizing P with | _ k ih => ?_
  have ⟨f, g, Q, hQ, e⟩ := h
  have inverse := Field.mul_inv_cancel pivot
  by_cases zero : f i = 0
  · have row (b) : P i b = Q i b := by rw [e, zero, Semiring.zero_mul, AddCommMonoid.zero_add]
    rw [row] at pivot
    obtain ⟨k, rfl⟩ := Nat.exists_eq_succ_of_ne_zero (hQ.ne_zero pivot)
    refine ⟨f, fun b => g b - g j * (Q i j)⁻¹ * Q i b, _, ih k (by omega) hQ pivot, fun a b => ?_⟩
    simp only [row, e a]
    clear ih e h row; generalize (Q i j)⁻¹ = u; grind
  · have inverse' := Field.mul_inv_cancel zero
    have rows := hQ.combine (fun a => [(1, a), (-f a * (f i)⁻¹, i)]) (fun _ p => p.1) fun _ p => p.2
    have both := rows.transpose.combine (fun b => [(1, b), (-(P i j)⁻¹ * P i b, j)])
      (fun _ p => p.1) fun _ p => p.2
    refine both.transpose.congr fun a b => ?_
    clear ih rows both h pivot zero
    generalize (P i j)⁻¹ = u, (f i)⁻¹ = v at *
    simp only [sum_cons, sum_nil, e] at inverse ⊢
    clear e; grind

theorem triangular (h : RankLE k P) (l : List (ι × κ)) (diagonal : ∀ p ∈ l, P p.1 p.2 ≠ 0)
    (zeros : l.Pairwise fun p q => P p.1 q.2 = 0) : l.length ≤ k := by
  induction l generalizing k P with
  | nil => exact Nat.zero_le _
  | cons p l ih =>
    have ⟨pivot, diagonal⟩ := List.forall_mem_cons.1 diagonal
    have ⟨first, zeros⟩ := List.pairwise_cons.1 zeros
    obtain ⟨k, rfl⟩ := Nat.exists_eq_succ_of_ne_zero (h.ne_zero pivot)
    refine Nat.succ_le_succ (ih (h.eliminate pivot) (fun q hq => ?_) (zeros.imp_of_mem fun _ hq e => ?_))
    · simpa only [first q hq, Semiring.mul_zero, sub_zero] using diagonal q hq
    · simp only [first _ hq, e, Semiring.mul_zero, sub_zero]

/-- If the rows S vanish on the columns T, then their ranks add up to at most k. -/
theorem split (h : RankLE k P) (S : ι → Prop) (T : κ → Prop) (zero : ∀ a b, S a → T b → P a b = 0) :
    ∃ (r s : Nat) (U V : ι → κ → K), r + s ≤ k ∧ RankLE r U ∧ RankLE s V ∧
      (∀ a b, S a → U a b = P a b) ∧ ∀ a b, T b → V a b = P a b := by
  induction k using Nat.strongRecOn generalizing P with | _ k ih => ?_
  by_cases found : ∃ i j, S i ∧ P i j ≠ 0
  · have ⟨i, j, hi, pivot⟩ := found
    obtain ⟨k, rfl⟩ := Nat.exists_eq_succ_of_ne_zero (h.ne_zero pivot)
    have keeps (a b) (hb : T b) : P a b - P a j * (P i j)⁻¹ * P i b = P a b := by
      rw [zero i b hi hb, Semiring.mul_zero, sub_zero]
    have ⟨r, s, U, V, le, hU, hV, onS, onT⟩ :=
      ih k (by omega) (h.eliminate pivot) fun a b ha hb => (keeps a b hb).trans (zero a b ha hb)
    refine ⟨r + 1, s, _, V, by omega, ⟨fun a => P a j * (P i j)⁻¹, P i, U, hU, fun _ _ => rfl⟩, hV,
      fun a b ha => ?_, fun a b hb => (onT a b hb).trans (keeps a b hb)⟩
    rw [onS a b ha, Semiring.add_comm, AddCommGroup.sub_add_cancel]
  · exact ⟨0, k, fun _ _ => 0, P, by omega, fun _ _ => rfl, h,
      fun a b ha => Classical.byContradiction fun e => found ⟨a, b, ha, Ne.symm e⟩, fun _ _ _ => rfl⟩

/-- 1 + 2 + ... + k. -/
def triangle : Nat → Nat
  | 0 => 0
  | k + 1 => triangle k + (k + 1)

theorem triangle_mono (le : k ≤ m) : triangle k ≤ triangle m := by
  induction le <;> simp only [triangle, Nat.le_refl]; omega

theorem square (h : RankLE k P) : RankLE (triangle k) fun a b => P a b * P a b := by
  induction k generalizing P with
  | zero => exact fun a b => by simp only [h _ _, Semiring.mul_zero]
  | succ k ih =>
    have ⟨f, g, Q, hQ, e⟩ := h
    have twice : RankLE (k + 1) fun a b => f a * g b + 2 * Q a b * 1 :=
      ⟨f, g, _, hQ.scale (fun _ => 2) id (fun _ => 1) id, fun _ _ => rfl⟩
    exact ((twice.scale f id g id).add (ih hQ)).congr fun a b => by simp only [e, id]; grind

theorem ofSum (l : List F) (f : ι → F → K) (g : κ → F → K) :
    RankLE l.length fun a b => ∑ p ∈ l, f a p * g b p := by
  induction l with
  | nil => exact fun _ _ => rfl
  | cons p l ih => exact ⟨(f · p), (g · p), _, ih, fun _ _ => rfl⟩

end RankLE

/-! ## Lower bounds

Write each PSD factor as a sum of w v vᵀ with w > 0. Then X(i, j) is a positive combination of the
squares in a block of the matrix P of all products u · v, and P has rank at most k. The rules are
about that rank. -/

theorem sum_single {l : List ι} [DecidableEq ι] (distinct : l.Nodup) {p} (hp : p ∈ l) (f : ι → K) :
    ∑ a ∈ l, (if a = p then f a else 0) = f p := by
  induction l with
  | nil => contradiction
  | cons a l ih =>
    have ⟨fresh, distinct⟩ := List.nodup_cons.1 distinct
    rw [sum_cons]
    by_cases e : a = p
    · rw [if_pos e, sum_zero fun b hb => if_neg (by grind), e, Semiring.add_zero]
    · rw [if_neg e, ih distinct (by grind), AddCommMonoid.zero_add]

theorem eq_zero_of_sum {l : List ι} {f : ι → K} (h : ∀ a ∈ l, 0 ≤ f a) (zero : sum l f = 0) :
    ∀ a ∈ l, f a = 0 := by
  induction l with
  | nil => nofun
  | cons a l ih =>
    have ⟨first, rest⟩ := List.forall_mem_cons.1 h
    have := sum_nonneg rest
    rw [sum_cons] at zero
    have : f a = 0 ∧ sum l f = 0 := by clear ih h rest; grind
    exact List.forall_mem_cons.2 ⟨this.1, ih rest this.2⟩

/-- The form at v + c eₚ. -/
theorem IsPSD.shifted {A : Matrix k k K} (h : IsPSD A) (v : Fin k → K) (p : Fin k) (c : K) :
    form A (fun a => v a + if a = p then c else 0) =
      form A v + 2 * c * dot (A p) v + c * c * A p p := by
  have single := sum_single (K := K) (List.nodup_finRange k) (List.mem_finRange p)
  have shift (u : Fin k → K) :
      dot u (fun a => v a + if a = p then c else 0) = dot u v + u p * c := by
    simp only [dot, Semiring.left_distrib, sum_add, mul_ite, single]
  have asDot (u) : form A u = dot (fun a => dot (A a) u) u := by
    simp only [form, dot, sum_mul]
    exact sum_congr fun _ _ => sum_congr fun _ _ => by ac_rfl
  have expand : dot (fun a => dot (A a) v + A p a * c) v = form A v + c * dot (A p) v := by
    rw [asDot, dot, dot.eq_1 (fun _ => _), dot.eq_1 (A p), mul_sum, ← sum_add]
    exact sum_congr fun _ _ => by grind
  rw [asDot, shift]
  simp only [shift, h.1 _ p, expand]
  clear single shift asDot expand; grind

/-- Cholesky's decomposition, without square roots. -/
theorem IsPSD.eq_squares {A : Matrix k k K} (h : IsPSD A) :
    ∃ T, (∀ p ∈ T, 0 < p.1) ∧ A = squares T := by
  suffices ∀ l : List (Fin k), (∀ a b, a ∉ l → A a b = 0) → ∃ T, (∀ p ∈ T, 0 < p.1) ∧ A = squares T from
    this (List.finRange k) fun a _ ha => (ha (List.mem_finRange a)).elim
  intro l support
  induction l generalizing A with
  | nil => exact ⟨[], nofun, funext fun a => funext fun b => support a b nofun⟩
  | cons p l ih =>
    have shifted (v c) : 0 ≤ form A v + 2 * c * dot (A p) v + c * c * A p p :=
      h.shifted v p c ▸ h.2 _
    by_cases zero : A p p = 0
    · refine ih h fun a b ha => Classical.byContradiction fun nonzero => ?_
      obtain rfl : a = p := Classical.byContradiction fun e => nonzero (support a b (by simp [*]))
      let v (c : Fin k) : K := if c = b then 1 else 0
      have entry : dot (A a) v = A a b := by
        simp only [dot, v, mul_ite, Semiring.mul_one,
          sum_single (List.nodup_finRange k) (List.mem_finRange b)]
      have := shifted v (-(form A v + 1) * (A a b)⁻¹)
      have nonneg : 0 ≤ form A v := h.2 v
      rw [entry, zero, Semiring.mul_zero, Semiring.mul_assoc, Semiring.mul_assoc,
        Field.inv_mul_cancel nonzero] at this
      clear ih support shifted entry; grind
    have inverse := Field.mul_inv_cancel zero
    have positive : 0 < (A p p)⁻¹ := by
      have := shifted (fun _ => 0) 1
      rw [form, dot, sum_zero fun _ _ => sum_zero fun _ _ => Semiring.mul_zero _,
        sum_zero fun _ _ => Semiring.mul_zero _] at this
      exact Field.IsOrdered.inv_pos_iff.2 (by clear ih support shifted inverse; grind)
    generalize (A p p)⁻¹ = w at inverse positive
    let rest : Matrix k k K := fun a b => A a b - w * A p a * A p b
    have psd : IsPSD rest := by
      refine ⟨fun a b => by simp only [rest, h.1 a b]; congr 1; ac_rfl, fun v => ?_⟩
      have parts : form rest v + w * (dot (A p) v * dot (A p) v) = form A v := by
        simp only [form, dot, rest, sum_mul, mul_sum, ← sum_add]
        exact sum_congr fun _ _ => sum_congr fun _ _ => by clear ih support shifted; grind
      have equal : form rest v = form A v + 2 * (-w * dot (A p) v) * dot (A p) v +
          (-w * dot (A p) v) * (-w * dot (A p) v) * A p p := by
        clear ih support shifted; grind
      exact (equal ▸ shifted v _ : 0 ≤ form rest v)
    have ⟨T, weights, e⟩ := ih psd fun a b ha => by
      by_cases e : a = p
      · simp only [rest, e]; clear ih support shifted; grind
      · have row (b) := support a b (by simp [*])
        simp only [rest, h.1 p a, row, Semiring.mul_zero, Semiring.zero_mul, sub_zero]
    refine ⟨(w, A p) :: T, List.forall_mem_cons.2 ⟨positive, weights⟩,
      funext fun a => funext fun b => ?_⟩
    show _ = _ + squares T a b
    rw [← e, Semiring.add_comm]; exact AddCommGroup.sub_add_cancel.symm

/-- The vectors of each row's and each column's factor, with their weights. -/
structure Vectors (K : Type) [OrderedField K] (m n : Nat) where
  {Label : Type}
  some : Label
  weight : Label → K
  row : Fin m → List Label
  column : Fin n → List Label
  positive : (∀ i, ∀ a ∈ row i, 0 < weight a) ∧ ∀ j, ∀ b ∈ column j, 0 < weight b

def Vectors.entry (V : Vectors K m n) (P : V.Label → V.Label → K) (i : Fin m) (j : Fin n) : K :=
  ∑ b ∈ (V.column j), V.weight b * ∑ a ∈ (V.row i), V.weight a * (P a b * P a b)

def Vectors.Give (V : Vectors K m n) (P : V.Label → V.Label → K) (X : Matrix m n K)
    (I : List (Fin m)) (J : List (Fin n)) :=
  ∀ i ∈ I, ∀ j ∈ J, V.entry P i j = X i j

/-- The submatrix on the rows I and the columns J needs the size r. -/
def Needs (X : Matrix m n K) (I : List (Fin m)) (J : List (Fin n)) (r : Nat) : Prop :=
  ∀ (V : Vectors K m n) k P, RankLE k P → V.Give P X I J → r ≤ k

theorem Needs.le {X : Matrix m n K} {I J r} (needs : Needs X I J r) (k) (A B)
    (h : IsFactorization (k := k) X A B) : r ≤ k := by
  have ⟨S, hS⟩ := Classical.skolem.1 fun i => (h.1 i).eq_squares
  have ⟨T, hT⟩ := Classical.skolem.1 fun j => (h.2.1 j).eq_squares
  refine needs ⟨(0, fun _ => 0), Prod.fst, S, T, fun i => (hS i).1, fun j => (hT j).1⟩ k
    (fun a b => dot a.2 b.2) ?_ fun i _ j _ => ?_
  · simpa only [List.length_finRange, dot] using
      RankLE.ofSum (List.finRange k) (Prod.snd (α := K)) (Prod.snd (α := K))
  · rw [← h.2.2, (hS i).2, (hT j).2]
    simp only [Vectors.entry, trace_squares, form_squares]

theorem Vectors.vanish (V : Vectors K m n) {P i j} (zero : V.entry P i j = 0) {a b}
    (ha : a ∈ V.row i) (hb : b ∈ V.column j) : P a b = 0 := by
  have inner (b a) (ha : a ∈ V.row i) : 0 ≤ V.weight a * (P a b * P a b) :=
    OrderedRing.mul_nonneg (Std.le_of_lt (V.positive.1 i a ha)) (mul_self_nonneg _)
  have cancel {w x : K} (h : 0 < w) (e : w * x = 0) : x = 0 :=
    (Field.of_mul_eq_zero e).resolve_left (Preorder.ne_of_gt h)
  have := cancel (V.positive.2 j b hb) (eq_zero_of_sum (fun b hb => OrderedRing.mul_nonneg
    (Std.le_of_lt (V.positive.2 j b hb)) (sum_nonneg (inner b))) zero b hb)
  exact (Field.of_mul_eq_zero (cancel (V.positive.1 i a ha) (eq_zero_of_sum (inner b) this a ha))).elim
    id id

/-- `RankLE.split`, where the rows I of X vanish on the columns J. -/
theorem Vectors.split (V : Vectors K m n) {P} (h : RankLE k P) {I : List (Fin m)} {J : List (Fin n)}
    (zero : ∀ i ∈ I, ∀ j ∈ J, V.entry P i j = 0) :
    ∃ r s U W, r + s ≤ k ∧ RankLE r U ∧ RankLE s W ∧
      (∀ i ∈ I, (∀ j, V.entry U i j = V.entry P i j) ∧ ∀ a ∈ V.row i, ∀ b, U a b = P a b) ∧
      ∀ j ∈ J, (∀ i, V.entry W i j = V.entry P i j) ∧ ∀ b ∈ V.column j, ∀ a, W a b = P a b := by
  have ⟨r, s, U, W, le, hU, hW, onI, onJ⟩ := h.split (fun a => ∃ i ∈ I, a ∈ V.row i)
    (fun b => ∃ j ∈ J, b ∈ V.column j) fun a b ⟨i, hi, ha⟩ ⟨j, hj, hb⟩ => V.vanish (zero i hi j hj) ha hb
  refine ⟨r, s, U, W, le, hU, hW, fun i hi => ⟨fun j => ?_, fun a ha b => onI a b ⟨i, hi, ha⟩⟩,
    fun j hj => ⟨fun i => ?_, fun b hb a => onJ a b ⟨j, hj, hb⟩⟩⟩
  · exact sum_congr fun b _ => congrArg _ (sum_congr fun a ha => by rw [onI a b ⟨i, hi, ha⟩])
  · exact sum_congr fun b hb => by simp only [fun a => onJ a b ⟨j, hj, hb⟩]

theorem Needs.weaken {X : Matrix m n K} {I J r I' J' r'} (needs : Needs X I J r)
    (ok : I ⊆ I' ∧ J ⊆ J' ∧ r' ≤ r) : Needs X I' J' r' := fun V k P h gives =>
  Nat.le_trans ok.2.2 (needs V k P h fun i hi j hj => gives i (ok.1 hi) j (ok.2.1 hj))

theorem Needs.nothing {X : Matrix m n K} : Needs X [] [] 0 := fun _ _ _ _ _ => Nat.zero_le _

section
variable [G : Generator] {t : K} {x : Matrix m n Num}

def vanishes (x : Matrix m n Num) (I : List (Fin m)) (J : List (Fin n)) : Bool :=
  I.all fun i => J.all fun j => (x i j).isZero

theorem vanish (ht : G.Is t) {I J} (ok : vanishes x I J) : ∀ i ∈ I, ∀ j ∈ J, values t x i j = 0 :=
  fun i hi j hj => Num.eq_zero ht (List.all_eq_true.1 (List.all_eq_true.1 ok i hi) j hj)

/-- The rule `blocks`, and with blocks of one entry the rule `triangular`. -/
theorem Needs.blocks (ht : G.Is t) {I J I' J' r s} (first : Needs (values t x) I J r)
    (second : Needs (values t x) I' J' s) (ok : vanishes x I J') :
    Needs (values t x) (I ++ I') (J ++ J') (r + s) := by
  intro V k P h gives
  have ⟨r', s', U, W, le, hU, hW, onI, onJ⟩ := V.split h (I := I) (J := J') fun i hi j hj =>
    (gives i (by simp [hi]) j (by simp [hj])).trans (vanish ht ok i hi j hj)
  have := first V r' U hU fun i hi j hj =>
    ((onI i hi).1 j).trans (gives i (by simp [hi]) j (by simp [hj]))
  have := second V s' W hW fun i hi j hj =>
    ((onJ j hj).1 i).trans (gives i (by simp [hi]) j (by simp [hj]))
  omega

/-- Each column comes with a combination of rows that is 1 there, and 0 in all later columns. -/
def isNonsingular (x : Matrix m n Num) (I : List (Fin m)) (l : List (List Num × Fin n)) : Bool :=
  let combined (c : List Num) (j) := ∑ p ∈ (c.zip I), p.1 * x p.2 j
  (∀ p ∈ l, (combined p.1 p.2).same 1) ∧ l.Pairwise fun p q => (combined p.1 q.2).isZero

/-- The rule `dimension`: at the size r, the rank of X is at most 1 + 2 + ... + r. -/
theorem Needs.dimension (ht : G.Is t) (r I l)
    (ok : RankLE.triangle r < l.length ∧ isNonsingular x I l) :
    Needs (values t x) I (l.map (·.2)) (r + 1) := by
  intro V k P h gives
  have rank : RankLE (RankLE.triangle k) (V.entry P) :=
    ((h.square.combine V.row (fun _ => V.weight) fun _ => id).transpose.combine V.column
      (fun _ => V.weight) fun _ => id).transpose
  have value (c : List Num) {q} (hq : q ∈ l) :
      ∑ p ∈ (c.zip I), p.1.val t * V.entry P p.2 q.2 = (∑ p ∈ (c.zip I), p.1 * x p.2 q.2).val t := by
    rw [Num.val_sum]
    exact sum_congr fun p hp => by
      rw [Num.val_mul, gives _ (List.of_mem_zip hp).2 _ (List.mem_map_of_mem hq), values]
  have ⟨ones, zeros⟩ := decide_eq_true_iff.1 ok.2
  have := (rank.combine (fun c : List Num => c.zip I) (fun _ p => p.1.val t) fun _ p => p.2).triangular l
    (fun p hp => by
      simp only [value _ hp, Num.eq_of_same ht (ones p hp), Num.val_one]; exact Field.zero_ne_one.symm)
    (zeros.imp_of_mem fun _ hq e => (value _ hq).trans (Num.eq_zero ht e))
  exact Nat.lt_of_not_le fun le => Nat.not_le_of_lt ok.1 (Nat.le_trans this (RankLE.triangle_mono le))

end

/-! ## Signs

Where zeros force the factors to have rank one, X has an entrywise square root of rank at most k.
Elimination on balls shows that no choice of signs gives one. -/

open Field.NormNum (ofRat ofRat_add ofRat_mul ofRat_neg ofRat_sub)

/-- Whether every matrix in these balls has a rank above r. Pivots are sought in I and J. -/
def exceeds (r : Nat) (I : List (Fin m)) (J : List (Fin n)) (B : Matrix m n Ball) : Bool :=
  I.findSome? (fun i => (J.find? fun j => (B i j).isNonzero).map (i, ·))
    |>.any fun (i, j) => (B i j).isNonzero && match r with
      | 0 => true
      | r + 1 => exceeds r (I.erase i) (J.erase j) fun a b =>
        ((B i j).mul (B a b)).add ((B a j).mul (B i b)).neg

theorem not_rankLE {r I J} {B : Matrix m n Ball} {M : Matrix m n K} (ok : exceeds r I J B)
    (inside : ∀ i j, (B i j).Has (M i j)) : ¬RankLE r M := by
  induction r using Nat.strongRecOn generalizing I J B M with | _ r ih => ?_
  unfold exceeds at ok
  obtain ⟨⟨i, j⟩, -, ok⟩ := (Option.any_eq_true ..).1 ok
  have ⟨pivot, rest⟩ := Bool.and_eq_true_iff.1 ok
  have pivot := (inside i j).ne_zero pivot
  intro h
  obtain ⟨r, rfl⟩ := Nat.exists_eq_succ_of_ne_zero (h.ne_zero pivot)
  refine ih r (by omega) rest
    (fun a b => ((inside i j).mul (inside a b)).add ((inside a j).mul (inside i b)).neg)
    (((h.eliminate pivot).scale (fun _ => M i j) id (fun _ => 1) id).congr fun a b => ?_)
  have := Field.mul_inv_cancel pivot
  simp only [id]; clear ih inside; generalize (M i j)⁻¹ = u at *; grind

/-- Fixes the signs of these entries in turn, where `R` holds the absolute values. One sign is enough
while the entry's row, or its column, can be negated without leaving the balls. -/
def signsExceed (r : Nat) (R B : Matrix m n Ball) : List (Fin m × Fin n) → Bool
  | [] => exceeds r (List.finRange m) (List.finRange n) B
  | (i, j) :: rest =>
    signsExceed r R (fun a b => if a = i ∧ b = j then R i j else B a b) rest &&
      (every (fun b => (B i b).mid = 0) || every (fun a => (B a j).mid = 0) ||
        signsExceed r R (fun a b => if a = i ∧ b = j then (R i j).neg else B a b) rest)

theorem no_signs {r order} {R B : Matrix m n Ball} {M : Matrix m n K} (ok : signsExceed r R B order)
    (size : ∀ i j, (R i j).Has (M i j) ∨ (R i j).Has (-M i j))
    (inside : ∀ i j, (B i j).Has (M i j)) : ¬RankLE r M := by
  induction order generalizing B M with
  | nil => exact not_rankLE ok inside
  | cons place rest ih =>
    obtain ⟨i, j⟩ := place
    simp only [signsExceed, Bool.and_eq_true, Bool.or_eq_true, every_iff, decide_eq_true_eq] at ok
    have put {M : Matrix m n K} {c : Ball} (inside : ∀ a b, (B a b).Has (M a b)) (h : c.Has (M i j))
        (a b) : Ball.Has (if a = i ∧ b = j then c else B a b) (M a b) := by
      split
      next e => exact e.1 ▸ e.2 ▸ h
      next => exact inside a b
    rcases size i j with positive | negative
    · exact ih ok.1 size (put inside positive)
    have negate (S : Fin m → Fin n → Prop) [∀ a b, Decidable (S a b)] (here : S i j)
        (free : ∀ a b, S a b → (B a b).mid = 0) :
        ¬RankLE r fun a b => if S a b then -M a b else M a b := by
      refine ih ok.1 (fun a b => ?_) (put (M := fun a b => if S a b then -M a b else M a b)
        (fun a b => ?_) (by rwa [if_pos here])) <;> split
      · rw [AddCommGroup.neg_neg]; exact (size a b).symm
      · exact size a b
      · have := (inside a b).neg
        simpa only [Ball.Has, Ball.neg, free a b ‹_›, Rat.neg_zero] using this
      · exact inside a b
    rcases ok.2 with (row | column) | other
    · refine fun h => negate (fun a _ => a = i) rfl (fun a b e => e ▸ row b)
        ((h.scale (fun a => if a = i then -1 else 1) id (fun _ => 1) id).congr fun a b => ?_)
      split <;> simp only [id, Semiring.mul_one, Ring.neg_mul, Semiring.one_mul]
    · refine fun h => negate (fun _ b => b = j) rfl (fun a b e => e ▸ column a)
        ((h.scale (fun _ => 1) id (fun b => if b = j then -1 else 1) id).congr fun a b => ?_)
      split <;> simp only [id, Semiring.mul_one, Ring.mul_neg, Semiring.one_mul]
    · exact ih other size (put inside (AddCommGroup.neg_neg (M i j) ▸ negative.neg))

/-- Rows of rank one can be replaced by a multiple of one of them. -/
theorem collapse (roots : ∀ x : K, 0 ≤ x → ∃ y, y * y = x) {P U : ι → ι → K} (some : ι) {l : List ι}
    {w : ι → K} (positive : ∀ a ∈ l, 0 < w a) (rank : RankLE 1 U) (same : ∀ a ∈ l, ∀ b, U a b = P a b) :
    ∃ p : K × ι, ∀ b, ∑ a ∈ l, w a * (P a b * P a b) = p.1 * p.1 * (P p.2 b * P p.2 b) := by
  have ⟨f, g, Q, zero, e⟩ := rank
  have entry (a) (ha : a ∈ l) (b) : P a b = f a * g b := by rw [← same a ha, e, zero, Semiring.add_zero]
  by_cases found : ∃ a ∈ l, f a ≠ 0
  · have ⟨a, ha, nonzero⟩ := found
    have ⟨y, hy⟩ := roots _ (sum_nonneg (l := l) fun a ha =>
      OrderedRing.mul_nonneg (Std.le_of_lt (positive a ha)) (mul_self_nonneg (f a)))
    refine ⟨(y * (f a)⁻¹, a), fun b => ?_⟩
    have : ∑ a ∈ l, w a * (P a b * P a b) = y * y * (g b * g b) := by
      rw [hy, sum_mul]; exact sum_congr fun a ha => by rw [entry a ha]; ac_rfl
    have inverse := Field.mul_inv_cancel nonzero
    simp only [this, entry a ha]
    clear roots positive same e entry hy this found; generalize (f a)⁻¹ = u at *; grind
  · refine ⟨(0, some), fun b => ?_⟩
    rw [sum_zero fun a ha => ?_]
    · simp only [Semiring.zero_mul]
    · have : f a = 0 := Classical.byContradiction fun h => found ⟨a, ha, h⟩
      simp only [entry a ha, this, Semiring.zero_mul, Semiring.mul_zero]

section
variable [G : Generator] {t : K} {x : Matrix m n Num}

/-- Whether the ball holds the square root of x. -/
def Ball.holdsRoot (b : Ball) (x : Num) : Bool :=
  let square (q : Rat) : Num := .of [q.num] q.den * .of [q.num] q.den
  0 ≤ b.mid + b.radius ∧ (x - square (b.mid - b.radius)).isNonnegative ∧
    (square (b.mid + b.radius) - x).isNonnegative

theorem Ball.has_root (ht : G.Is t) {b : Ball} {x y} (ok : b.holdsRoot x) (e : y * y = x.val t) :
    (b.Has y ∨ b.Has (-y)) ∧ Ball.Has ⟨0, b.mid + b.radius⟩ y := by
  have rational (q : Rat) : Num.val t (.of [q.num] q.den) = ofRat q := by
    simp only [Num.val, Num.of, Poly.eval, Nat.succ_pred q.den_nz, Semiring.mul_zero,
      Semiring.add_zero, ofRat, Field.div_eq_mul_inv]
  have ⟨sign, above, below⟩ := decide_eq_true_iff.1 ok
  have h := And.intro (Num.nonneg ht above) (Num.nonneg ht below)
  simp only [Num.val_sub, Num.val_mul, rational, ← e, OrderedAdd.sub_nonneg_iff,
    ← Semiring.pow_two] at h
  have sign : (0 : K) ≤ ofRat (b.mid + b.radius) := ofRat_zero (K := K) ▸ ofRat_le sign
  have flip : y ^ 2 = (-y) ^ 2 := by clear rational e h; grind
  have high := le_of_pow_le (by decide) sign h.2
  have high' := le_of_pow_le (by decide) sign (flip ▸ h.2)
  refine ⟨?_, by simp only [Has, Within, ofRat_zero]; clear rational e h flip; grind⟩
  simp only [has_iff]
  by_cases positive : 0 ≤ y
  · exact .inl ⟨le_of_pow_le (by decide) positive h.1, high⟩
  · exact .inr ⟨le_of_pow_le (by decide) (by clear rational e h flip; grind) (flip ▸ h.1), high'⟩

/-- A line that vanishes on a part which needs the size r - 1 has a factor of rank one at the size r. -/
def rulesOutSigns (x : Matrix m n Num) (I : List (Fin m)) (J : List (Fin n))
    (parts : List (List (Fin m) × List (Fin n))) (r : Nat) {p q : Nat} (row : Fin p → Fin m)
    (column : Fin q → Fin n) (R : Matrix p q Ball) (order : List (Fin p × Fin q)) : Bool :=
  parts.all (fun part => part.1.all I.contains && part.2.all J.contains) &&
    every (fun i => I.contains (row i) && parts.any fun part => vanishes x [row i] part.2) &&
    every (fun j => J.contains (column j) && parts.any fun part => vanishes x part.1 [column j]) &&
    every (fun i => every fun j => (R i j).holdsRoot (x (row i) (column j))) &&
    signsExceed r R (fun i j => ⟨0, (R i j).mid + (R i j).radius⟩) order

/-- The rule `signs`. -/
theorem Needs.signs (ht : G.Is t) (roots : ∀ x : K, 0 ≤ x → ∃ y, y * y = x) (I J parts r) (p q : Nat)
    (row column R order) (needs : ∀ part ∈ parts, Needs (values t x) part.1 part.2 (r - 1))
    (ok : rulesOutSigns x I J parts r (p := p) (q := q) row column R order) :
    Needs (values t x) I J (r + 1) := by
  simp only [rulesOutSigns, Bool.and_eq_true, every_iff, List.all_eq_true, List.any_eq_true,
    List.contains_iff_mem] at ok
  obtain ⟨⟨⟨⟨inside, rows⟩, columns⟩, balls⟩, search⟩ := ok
  refine fun V k P h gives => Nat.lt_of_not_le fun small => ?_
  have h := h.mono small
  have ⟨a, ha⟩ := Classical.skolem.1 fun i => show ∃ a : K × V.Label, ∀ b, ∑ c ∈ (V.row (row i)),
      V.weight c * (P c b * P c b) = a.1 * a.1 * (P a.2 b * P a.2 b) by
    have ⟨mine, part, listed, zero⟩ := rows i
    have ⟨hI, hJ⟩ := inside part listed
    have ⟨r', s', U, W, le, hU, hW, onI, onJ⟩ := V.split h (I := [row i]) (J := part.2)
      fun i hi j hj => (gives i (by simp_all only [List.mem_singleton]) j (hJ j hj)).trans
        (vanish ht zero i hi j hj)
    have := needs part listed V s' W hW fun i hi j hj =>
      ((onJ j hj).1 i).trans (gives i (hI i hi) j (hJ j hj))
    exact collapse roots V.some (V.positive.1 _) (hU.mono (by omega)) (onI _ (by simp)).2
  have ⟨b, hb⟩ := Classical.skolem.1 fun j => show ∃ b : K × V.Label, ∀ a, ∑ c ∈ (V.column (column j)),
      V.weight c * (P a c * P a c) = b.1 * b.1 * (P a b.2 * P a b.2) by
    have ⟨mine, part, listed, zero⟩ := columns j
    have ⟨hI, hJ⟩ := inside part listed
    have ⟨r', s', U, W, le, hU, hW, onI, onJ⟩ := V.split h (I := part.1) (J := [column j])
      fun i hi j hj => (gives i (hI i hi) j (List.mem_singleton.1 hj ▸ mine)).trans
        (vanish ht zero i hi j hj)
    have := needs part listed V r' U hU fun i hi j hj =>
      ((onI i hi).1 j).trans (gives i (hI i hi) j (hJ j hj))
    exact collapse (P := fun b a => P a b) roots V.some (V.positive.2 _)
      (hW.mono (by omega)).transpose (onJ _ (by simp)).2
  have root (i j) := Ball.has_root ht (balls i j) (y := (a i).1 * P (a i).2 (b j).2 * (b j).1) <| by
    refine Eq.trans ?_ (gives _ (rows i).1 _ (columns j).1)
    have swap (u v w : K) : u * (v * w) = v * (u * w) := by ac_rfl
    simp only [Vectors.entry, ha, swap (V.weight _) ((a i).1 * _), ← mul_sum, hb]
    ac_rfl
  exact no_signs search (fun i j => (root i j).1) (fun i j => (root i j).2)
    (h.scale (fun i => (a i).1) (fun i => (a i).2) (fun j => (b j).1) fun j => (b j).2)

end
