package vae

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

const testBeta = 0.7

// problem is a network at random weights, with one batch.
type problem struct {
	net     network
	table   *table
	weights []float32
	batch   batch
}

type shape struct {
	assets, latent, hidden, rows int
	attention                    float32 // the size of the attention vector
}

func newProblem(c Context, s shape) problem { return newProblemOn(herd(80, s.assets, 1), c, s) }

func newProblemOn(d Data, c Context, s shape) problem {
	src := rand.NewPCG(5, 6)
	m := Model{Context: c, Market: measure(d.Market, 1)[0], Stock: measure(d.Stock, d.Assets)}
	if d.Extra != nil {
		m.Extra = measure(d.padded(), d.Assets)
	}
	p, rng := problem{net: newNetwork(c, s.assets, s.latent, s.hidden, d.Extra != nil), table: new(table).fill(&m, d)}, rand.New(src)
	p.weights = p.net.initial(rng)
	for f := range p.net.attention(p.weights) {
		p.net.attention(p.weights)[f] = s.attention * float32(rng.NormFloat64())
	}
	data := newSampler(0, len(d.Market), s.assets, runLength(c, s.assets))
	data.shuffle(src)
	for rows := range data.batches(s.rows) {
		p.batch = newNoise(s.latent, s.rows).draw(rows, rng)
		break
	}
	return p
}

func (p problem) graph(t *testing.T) engine {
	t.Helper()
	e, err := newGraph(p.net, p.table, testBeta, len(p.batch.rows))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func (p problem) run(t *testing.T, e engine) (loss, []float32) {
	t.Helper()
	grad := make([]float32, lanes.Pad(p.net.size))
	l, err := e.gradient(grad, p.weights, p.batch)
	if err != nil {
		t.Fatal(err)
	}
	return l, grad[:p.net.size]
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		// The graph's loss is in float64, which a step this small needs.
		p := newProblem(c, shape{4, 2, 5, 9, 1})
		graph := p.graph(t)
		want := make([]float32, p.net.size)
		for j, w := range p.weights {
			up, down := w+1e-5, w-1e-5
			p.weights[j] = up
			above, _ := p.run(t, graph)
			p.weights[j] = down
			below, _ := p.run(t, graph)
			p.weights[j] = w
			want[j] = float32((above.at(testBeta) - below.at(testBeta)) / float64(up-down))
		}
		for _, e := range []engine{graph, newFused(p.net, p.table, testBeta)} {
			_, got := p.run(t, e)
			if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-5, 1e-6)); diff != "" {
				t.Errorf("%T:\n%s", e, diff)
			}
		}
	})
}

func TestEnginesAgreeOnExtraDescriptors(t *testing.T) {
	d, rng := herd(80, 5, 1), rand.New(rand.NewPCG(1, 1))
	for range d.Stock {
		d.Extra = append(d.Extra, [2]float64{rng.ExpFloat64(), rng.Float64()})
	}
	p := newProblemOn(d, Aggregate, shape{5, 2, 7, 70, 0})
	wantLoss, want := p.run(t, p.graph(t))
	gotLoss, got := p.run(t, newFused(p.net, p.table, testBeta))
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-5, 1e-6)); diff != "" || math.Abs(gotLoss.fit-wantLoss.fit) > 1e-5 {
		t.Errorf("the loss is %v, want %v; gradients:\n%s", gotLoss, wantLoss, diff)
	}
}

func TestEnginesAgree(t *testing.T) {
	for _, s := range []shape{
		{10, 2, 16, 256, 1},
		{2, 1, 1, 1, 1},
		{2, 1, 3, 2, 1},
		{3, 5, 1, 65, 1},
		{70, 3, 21, 130, 1},
		{17, 4, 12, 100, 1},
		{10, 2, 16, 64, 0},    // All logits tie.
		{10, 2, 16, 200, 10},  // One peer dominates.
		{10, 2, 16, 200, 1e3}, // A plain exp would overflow.
	} {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			eachContext(t, func(t *testing.T, c Context) {
				p := newProblem(c, s)
				graph, fused := p.graph(t), newFused(p.net, p.table, testBeta)
				// The second, shorter batch must see nothing of the first.
				for range 2 {
					wantLoss, want := p.run(t, graph)
					gotLoss, got := p.run(t, fused)
					if math.Abs(gotLoss.fit-wantLoss.fit) > 1e-5 || math.Abs(gotLoss.kl-wantLoss.kl) > 1e-5 {
						t.Errorf("fused loss %+v, gorgonia %+v", gotLoss, wantLoss)
					}
					if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-5, 1e-6)); diff != "" {
						t.Errorf("gradients (-gorgonia +fused):\n%s", diff)
					}
					for kernels := range lanes.Each() {
						if l, grad := p.run(t, fused); l != gotLoss || !slices.Equal(grad, got) {
							t.Errorf("the %s kernels give other bits", kernels)
						}
					}
					p.batch.rows = p.batch.rows[len(p.batch.rows)/3:]
				}
			})
		})
	}
}

func TestEnginesTrainAlike(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		t.Parallel()
		d, p := herd(100, 5, 1), quick()
		p.Batch = 48
		want := train(t, d, c, p, 1)
		p.Engine = Gorgonia
		if diff := cmp.Diff(want, train(t, d, c, p, 1), cmpopts.EquateApprox(0, 1e-5)); diff != "" {
			t.Errorf("models (-fused +gorgonia):\n%s", diff)
		}
	})
}

func TestScoreByHand(t *testing.T) {
	// With every weight 0 but the last biases, μ = 2, ln σ² = 1 and Φ̂ = (0, 4, 0, 0).
	// So KL = ½(4 + e − 1 − 1), and eq. (5) needs no network.
	scale := Scale{Mean: [4]float64{1, 0, 0, 0}, SD: [4]float64{2, 1, 1, 0}}
	m := Model{Context: Aggregate, Stock: []Scale{scale, scale}, Training: Training{Beta: 0.5, Latent: 1, Hidden: 1}}
	net := m.network()
	m.Weights = make([]float32, net.size)
	copy(net.code.of(m.Weights), []float32{0, 2, 0, 1})
	copy(net.reconstruct.of(m.Weights), []float32{0, 0, 0, 4})
	// The rows standardise to (3, 0, 0, 0) and (0, 4, 0, 0): the last column was constant in training.
	surprise, irregularity, err := m.Score(Data{Assets: 2, Market: make([][4]float64, 1), Stock: [][4]float64{{7, 0, 0, 9}, {1, 4, 0, 9}}})
	want := []float64{5, 0, (2 + math.E) / 4, (2 + math.E) / 4}
	if diff := cmp.Diff(want, append(surprise, irregularity...), cmpopts.EquateApprox(0, 1e-12)); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestAdamFollowsItsDefinition(t *testing.T) {
	// Algorithm 1 of Kingma and Ba, in float64.
	opt := newAdam([]float32{1}, 0.01)
	w, m, v := 1.0, 0.0, 0.0
	for step := 1.0; step <= 50; step++ {
		g := 1e-7 * math.Sin(step) // small enough for ε to matter
		m, v = 0.9*m+0.1*g, 0.999*v+0.001*g*g
		w -= 0.01 * m / (1 - math.Pow(0.9, step)) / (math.Sqrt(v/(1-math.Pow(0.999, step))) + 1e-8)
		opt.grad[0] = float32(g)
		opt.step()
	}
	if got := float64(opt.weights[0]); math.Abs(got-w) > 1e-6 {
		t.Errorf("weight %g, want %g", got, w)
	}
}
