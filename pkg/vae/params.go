package vae

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
)

// Context is what the decoder is told about a stock's peers.
type Context int

// The contexts of the paper's three variants. Each also holds Γ.
const (
	Raw       Context = iota // VAE-I: every peer's Φ, in order
	Aggregate                // VAE-II: the peers' mean and standard deviation
	Attention                // VAE-III: the peers' mean under learned weights
)

func (c Context) validate() error {
	if c < Raw || c > Attention {
		return fmt.Errorf("context %d is unknown; use Raw, Aggregate or Attention", c)
	}
	return nil
}

// width counts the context's columns, Γ included.
func (c Context) width(assets int) int {
	switch c {
	case Raw:
		return features * assets
	case Aggregate:
		return features * 3
	default:
		return features * 2
	}
}

// Engine names the code that computes losses and gradients in training.
type Engine string

// The engines train the same network on the same batches and noise.
const (
	Fused    Engine = "fused"    // vector kernels; the default
	Gorgonia Engine = "gorgonia" // the network as a graph, differentiated automatically
)

// List holds the values to try for one setting. In JSON it is a number or a list of numbers.
type List[T int | float64] []T

// MarshalJSON writes a single value as a number.
func (l List[T]) MarshalJSON() ([]byte, error) {
	if len(l) == 1 {
		return json.Marshal(l[0])
	}
	return json.Marshal([]T(l))
}

// UnmarshalJSON reads a number or a list of numbers.
func (l *List[T]) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	if !bytes.HasPrefix(text, []byte("[")) {
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	var values []T
	if err := json.Unmarshal(text, &values); err != nil {
		return err
	}
	*l = values
	return nil
}

// Params are the settings of training. Where Beta, Latent or Hidden holds
// several values, Train tries every combination on held-out snapshots.
type Params struct {
	Beta         List[float64] `json:"beta"`      // weight of the KL term
	Latent       List[int]     `json:"latent"`    // size of z
	Hidden       List[int]     `json:"hidden"`    // units in the encoder's and the decoder's hidden layer
	Epochs       int           `json:"epochs"`    // passes over the data
	MinSteps     int           `json:"min_steps"` // epochs are added until there are this many steps
	Batch        int           `json:"batch"`     // rows to a step
	LearningRate float64       `json:"learning_rate"`
	Engine       Engine        `json:"engine"`
}

// DefaultParams returns the settings of the study.
func DefaultParams() Params {
	return Params{
		Beta: List[float64]{0.5}, Latent: List[int]{2}, Hidden: List[int]{16},
		Epochs: 30, MinSteps: 1500, Batch: 256, LearningRate: 3e-3, Engine: Fused,
	}
}

// maxUnits bounds a layer, so that a slip of the finger cannot exhaust a worker's memory.
const maxUnits = 1024

// Validate reports the first setting that cannot be used.
func (p Params) Validate() error {
	size := fmt.Sprintf("from 1 to %d", maxUnits)
	isSize := func(n int) bool { return n >= 1 && n <= maxUnits }
	if err := p.Beta.validate("beta", "finite and above 0", 0.5, isPositive); err != nil {
		return err
	}
	if err := p.Latent.validate("latent", size, 2, isSize); err != nil {
		return err
	}
	if err := p.Hidden.validate("hidden", size, 16, isSize); err != nil {
		return err
	}
	switch {
	case p.Epochs < 1:
		return fmt.Errorf("epochs is %d, but training needs at least 1; the default is 30", p.Epochs)
	case p.MinSteps < 0:
		return fmt.Errorf("min_steps is %d, but it cannot be negative; use 0 for no minimum", p.MinSteps)
	case p.Batch < 1:
		return fmt.Errorf("batch is %d, but a step needs at least 1 row; the default is 256", p.Batch)
	case !isPositive(p.LearningRate):
		return fmt.Errorf("learning_rate is %g, but it must be finite and above 0; the default is 0.003", p.LearningRate)
	case p.Engine != Fused && p.Engine != Gorgonia:
		return fmt.Errorf("engine is %q, which is unknown; use %q or %q", p.Engine, Fused, Gorgonia)
	}
	return nil
}

func (l List[T]) validate(key, rule string, usual T, ok func(T) bool) error {
	if len(l) == 0 {
		return fmt.Errorf("%s is empty; give a value such as %v, or a list of values to try", key, usual)
	}
	for i, v := range l {
		if !ok(v) {
			return fmt.Errorf("%s is %v, but it must be %s; the default is %v", key, v, rule, usual)
		}
		if slices.Contains(l[:i], v) {
			return fmt.Errorf("%s lists %v twice; remove one", key, v)
		}
	}
	return nil
}

func isPositive(x float64) bool { return x > 0 && isFinite(x) }

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
