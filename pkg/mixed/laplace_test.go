package mixed

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestLaplaceDerivativesMatchFiniteDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	l := laplace{groups: make([][]trial, 5)}
	for i := range 40 {
		l.groups[i%5] = append(l.groups[i%5], trial{condition: rng.IntN(3), success: rng.IntN(3) == 0})
	}
	x := []float64{-1.5, 0.3, 2, 1.7}
	value := func(x []float64) float64 {
		v, _ := l.evaluate(x)
		return v
	}
	_, gradient := l.evaluate(x)
	if want := fd.Gradient(nil, value, x, &fd.Settings{Formula: fd.Central}); !floats.EqualApprox(gradient, want, 1e-7) {
		t.Errorf("gradient is %v, want %v", gradient, want)
	}

	want := mat.NewDense(len(x), len(x), nil)
	fd.Jacobian(want, func(y, x []float64) {
		_, g := l.evaluate(x)
		copy(y, g)
	}, x, &fd.JacobianSettings{Formula: fd.Central})
	if got := l.hessian(x); !mat.EqualApprox(got, want, 1e-7) {
		t.Errorf("Hessian is\n%v\nwant\n%v", mat.Formatted(got), mat.Formatted(want))
	}
}
