package vae

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestParamsTakeScalarsAndLists(t *testing.T) {
	p := DefaultParams()
	if err := json.Unmarshal([]byte(`{"beta": [0.25, 1], "latent": 3, "hidden": [8]}`), &p); err != nil {
		t.Fatal(err)
	}
	const want = `{"beta":[0.25,1],"latent":3,"hidden":8,"epochs":30,"min_steps":1500,"batch":256,"learning_rate":0.003,"engine":"fused"}`
	if got, err := json.Marshal(p); err != nil || string(got) != want || p.Validate() != nil {
		t.Errorf("got %s, %v, %v", got, err, p.Validate())
	}
}

func TestBadParams(t *testing.T) {
	for text, want := range map[string]string{
		`{"beta": 0}`:           "beta is 0",
		`{"beta": []}`:          "beta is empty",
		`{"beta": [1, null]}`:   "beta is 0",
		`{"beta": [1, 2, 1]}`:   "beta lists 1 twice",
		`{"beta": "high"}`:      "Params.beta",
		`{"latent": 2.5}`:       "Params.latent",
		`{"latent": [2, -1]}`:   "latent is -1",
		`{"hidden": 1600}`:      "hidden is 1600",
		`{"epochs": 0}`:         "epochs is 0",
		`{"min_steps": -1}`:     "min_steps is -1",
		`{"batch": 0}`:          "batch is 0",
		`{"learning_rate": -1}`: "learning_rate is -1",
		`{"engine": "torch"}`:   `engine is "torch"`,
	} {
		p := DefaultParams()
		err := json.Unmarshal([]byte(text), &p)
		if err == nil {
			err = p.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", text, err, want)
		}
	}
}
