package account

import "testing"

func TestGuessablePasswordsAreRefusedAndOthersAreNot(t *testing.T) {
	for password, want := range map[string]bool{
		"": true, "k7#pq2x": true, "password": true, "Password1": true, "P@ssw0rd!": true, "drowssap": true, "qwertyuiop": true,
		"aaaaaaaaaaaa": true, "abcabcabcabc": true, "monkeymonkey": true, "12345678901234": true, "31-12-1987": true, "Summer2026!": true,
		"zorblatt99": true, "example.org1": true, "ｐａｓｓｗｏｒｄ": true, "lkjhgfdsa": true,

		"correct horse battery staple": false, "k7#pq2xv": false, "plum-kettle-42": false, "Grüße aus Köln": false,
		"839201746351": false, "#$%&/()=?*+~": false, "密码不是很容易猜到": false,
	} {
		if got := guessable(password, "zorblatt", "example.org"); got != want {
			t.Errorf("%q: guessable is %v", password, got)
		}
	}
}
