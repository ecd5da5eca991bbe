package study

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func TestPeriodsAndUniverses(t *testing.T) {
	for text, want := range map[string]string{
		"quarters: 2024Q4..2025Q2":           "[2024Q4 2025Q1 2025Q2] quarter false",
		"quarters: [2019, 2022..2023]":       "[2019 2022 2023] year false",
		"period: month\nuniverse: changing":  "[] month true",
		"universe: {file: members.csv}":      "[]  true",
		"period: week":                       `s.yaml:1: period is "week"`,
		"period: year\nquarters: [2025Q1]":   "s.yaml:2: quarters lists 2025Q1, which is no year",
		"quarters: [2025Q1, 2024]":           "s.yaml:1: quarters lists 2024, which is no quarter",
		"quarters: [2025Q1..2025Q3, 2025Q2]": "lists 2025Q2 twice",
		"from: 2025-03-01\nto: 2025-02-01":   "s.yaml:1: from is 2025-03-01, which is after to",
		"universe: dynamic":                  "write fixed, changing or {file: members.csv}",
		"universe: {rosters: []}":            "unknown setting",
		"fits: never":                        "write true or false",
	} {
		s, err := read(text)
		got := fmt.Sprintf("%v %s %v", s.Quarters, s.Span().Period, s.Universe.Changes())
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestAPlanFromBeforeFitsWasASettingHasFits(t *testing.T) {
	var s Study
	if err := json.Unmarshal([]byte(`{"version": 1}`), &s); err != nil || s.Fits != On {
		t.Errorf("fits is %v, %v", s.Fits, err)
	}
}
