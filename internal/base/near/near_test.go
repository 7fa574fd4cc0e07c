package near

import "testing"

func TestAMissNamesWhatWasMeantAndAnotherWordIsNone(t *testing.T) {
	known := []string{"user", "policy", "App::Expense", "owner_id", "delete", "read", "team1", "pay"}
	for name, want := range map[string]string{
		"User": "user", "users": "user", "usr": "user", "uesr": "user", "policies": "policy", "expense": "App::Expense",
		"ownerID": "owner_id", "delate": "delete", "deleete": "delete", "Pay": "pay", "App::user": "user",
		"user": "", "lead": "", "team2": "", "team12": "", "say": "", "undelete": "", "": "",
	} {
		if got, ok := Miss(name, known); got != want || ok != (want != "") {
			t.Errorf("%q: got %q and %v, want %q", name, got, ok, want)
		}
	}
}
