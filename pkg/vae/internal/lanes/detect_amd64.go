package lanes

import "golang.org/x/sys/cpu"

var avx2 = kernels{
	dense: denseAVX2, denseReLU: denseReLUAVX2, back: backAVX2, backReLU: backReLUAVX2, outer: outerAVX2,
	drain: drainAVX2, gather: gatherAVX2, peer: peerAVX2, add: addAVX2, sub: subAVX2, mul: mulAVX2,
	addProduct: addProductAVX2, exp: expAVX2, adam: adamAVX2,
}

func init() {
	if cpu.X86.HasAVX2 {
		use = &avx2
	}
}
