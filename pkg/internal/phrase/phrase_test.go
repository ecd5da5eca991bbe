package phrase

import "testing"

func TestPhrases(t *testing.T) {
	names := []string{"a", "b", "c", "d"}
	for _, tt := range []struct{ got, want string }{
		{Plural(0, "cell"), "0 cells"},
		{Plural(1, "cell"), "1 cell"},
		{List(nil), ""},
		{List(names[:1]), "a"},
		{List(names[:3]), "a, b and c"},
		{Some(names[:3], 3, 2), "a, b, c"},
		{Some(names, 3, 2), "a, b and 2 more"},
	} {
		if tt.got != tt.want {
			t.Errorf("got %q, want %q", tt.got, tt.want)
		}
	}
}
