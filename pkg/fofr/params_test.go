package fofr

import (
	"math"
	"strings"
	"testing"
)

func TestBars(t *testing.T) {
	// The paper's Table 4.
	for minutes, want := range map[int][2]int{5: {390, 156}, 15: {130, 52}, 30: {65, 26}, 60: {33, 13}} {
		if W, H := DefaultParams().Bars(390, minutes); [2]int{W, H} != want {
			t.Errorf("%dm: W, H = %d, %d, want %v", minutes, W, H, want)
		}
	}
	if W, H := (Params{WindowDays: 20, HorizonDays: 20}).Bars(390, 1440); W != 20 || H != 20 {
		t.Errorf("20 days are %d and %d daily bars", W, H)
	}
	// 1.1 × 390 is a hair above 429 in floating point.
	if W, _ := (Params{WindowDays: 1.1, HorizonDays: 1}).Bars(390, 1); W != 429 {
		t.Errorf("1.1 days is %d one-minute bars, want 429", W)
	}
}

func TestValidate(t *testing.T) {
	must(t, DefaultParams().Validate())
	for _, days := range []float64{0, -1, 1e30, math.NaN(), math.Inf(1)} {
		for key, p := range map[string]Params{"window_days": {days, 2}, "horizon_days": {5, days}} {
			if err := p.Validate(); err == nil || !strings.HasPrefix(err.Error(), key) {
				t.Errorf("%+v: error is %v, want one about %s", p, err, key)
			}
		}
	}
}
