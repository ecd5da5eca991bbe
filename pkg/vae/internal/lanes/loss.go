package lanes

// Loss gathers the two terms of a batch's loss, lane by lane.
type Loss struct {
	share, betaShare Vec // 1/batch and β/batch; 0 in lanes past the batch's end
	fit, kl          Vec // twice the terms so far
}

// Weigh counts the first n lanes as rows of a batch, and leaves out the others.
func (l *Loss) Weigh(n, batch int, beta float32) {
	// Most tiles are full, and find the shares already set.
	if share := 1 / float32(batch); n < Width || l.share[Width-1] != share || l.betaShare[Width-1] != beta*share {
		l.share, l.betaShare = Vec{}, Vec{}
		for r := range min(n, Width) {
			l.share[r], l.betaShare[r] = share, beta*share
		}
	}
}

// Take returns the batch's means of ½‖Φ − Φ̂‖² and of KL, and begins the next batch.
func (l *Loss) Take() (fit, kl float64) {
	for r := range Width {
		fit, kl = fit+float64(l.fit[r]), kl+float64(l.kl[r])
	}
	l.fit, l.kl = Vec{}, Vec{}
	return fit / 2, kl / 2
}

// Compare adds the error of fitted to the loss, and replaces fitted by the loss's derivative by it.
func (l *Loss) Compare(fitted, want []Vec) {
	need(len(fitted) > 0 && len(want) == len(fitted))
	use.compare(fitted, want, l)
}

// Draw is what the backward pass needs of one latent's sample.
type Draw struct {
	offset Vec // σ·ε
	excess Vec // σ² − 1
}

// Sample sets z = μ + σ·ε, and adds the latent's KL to the loss.
func (d *Draw) Sample(z, mu, logVar, noise *Vec, l *Loss) {
	use.sample(z, mu, logVar, noise, d, l, &expTerms)
}

// Back takes ∂/∂z in dMu, and sets
//
//	∂/∂μ = ∂/∂z + β·μ,  ∂/∂ln σ² = ½ (∂/∂z · σ·ε + β·(σ² − 1)).
func (d *Draw) Back(dMu, dLogVar, mu *Vec, l *Loss) { use.backSample(dMu, dLogVar, mu, d, l) }

func compare(fitted, want []Vec, l *Loss) {
	for j := range fitted {
		for r := range Width {
			residual := fitted[j][r] - want[j][r]
			fitted[j][r] = residual * l.share[r]
			l.fit[r] += float32(fitted[j][r] * residual)
		}
	}
}

func sample(z, mu, logVar, noise *Vec, d *Draw, l *Loss, c *exponential) {
	for r, m := range mu {
		sigma := c.of(logVar[r] * 0.5)
		offset, excess := float32(sigma*noise[r]), float32(sigma*sigma)-1
		z[r], d.offset[r], d.excess[r] = m+offset, offset, excess
		l.kl[r] += float32((excess - logVar[r] + float32(m*m)) * l.share[r])
	}
}

func backSample(dMu, dLogVar, mu *Vec, d *Draw, l *Loss) {
	for r, beta := range &l.betaShare {
		dLogVar[r] = (float32(dMu[r]*d.offset[r]) + float32(beta*d.excess[r])) * 0.5
		dMu[r] += float32(beta * mu[r])
	}
}
