package lanes

// Quad is one row's four features. Unlike an array, a struct stays in registers.
type Quad struct{ A, B, C, D float32 }

// QuadOf returns x as a Quad.
func QuadOf(x [4]float32) Quad { return Quad{x[0], x[1], x[2], x[3]} }

// Array returns q as an array.
func (q Quad) Array() [4]float32 { return [4]float32{q.A, q.B, q.C, q.D} }

// Add returns q + p.
func (q Quad) Add(p Quad) Quad { return Quad{q.A + p.A, q.B + p.B, q.C + p.C, q.D + p.D} }

// times returns s·q.
func (q Quad) times(s float32) Quad {
	return Quad{float32(s * q.A), float32(s * q.B), float32(s * q.C), float32(s * q.D)}
}

// plus returns q + s·p.
func (q Quad) plus(s float32, p Quad) Quad {
	return Quad{q.A + float32(s*p.A), q.B + float32(s*p.B), q.C + float32(s*p.C), q.D + float32(s*p.D)}
}

// dot returns qᵀp.
func (q Quad) dot(p Quad) float32 {
	return (float32(q.A*p.A) + float32(q.B*p.B)) + (float32(q.C*p.C) + float32(q.D*p.D))
}
