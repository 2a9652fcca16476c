package matrixapi

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"

	"keymaker/internal/account"
	"keymaker/internal/errcode"
	"keymaker/internal/login"
	"keymaker/internal/validation"
	"keymaker/storage"
)

// credentials is the answer to a stage: the body of a login, or the auth object of UIA.
type credentials struct {
	Type    string `json:"type"`
	Session string `json:"session"`

	Identifier identifier `json:"identifier"`
	// The deprecated spellings of the identifier.
	User    string         `json:"user"`
	Medium  storage.Medium `json:"medium"`
	Address string         `json:"address"`

	Password    string `json:"password"`
	Token       string `json:"token"`
	Transaction string `json:"txn_id"`
	Response    string `json:"response"`
	Email       string `json:"email"`
	Code        string `json:"code"`

	Ticket    ticket `json:"threepid_creds"`
	OldTicket ticket `json:"threepidCreds"`
}

type identifier struct {
	Type    string         `json:"type"`
	User    string         `json:"user"`
	Medium  storage.Medium `json:"medium"`
	Address string         `json:"address"`
	Country string         `json:"country"`
	Phone   string         `json:"phone"`
	// Number is what early clients called the phone.
	Number string `json:"number"`
}

// ticket is a validation's credentials. Its id_server is not read: we check every validation ourselves.
type ticket struct{ validation.Ticket }

// MarshalJSON writes what UnmarshalJSON reads.
func (t ticket) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]string{"sid": t.SID, "client_secret": t.ClientSecret})
}

// UnmarshalJSON takes the object, or the list of one that the old spelling has, with either name for the secret.
func (t *ticket) UnmarshalJSON(data []byte) error {
	var list []struct {
		SID       string `json:"sid"`
		Secret    string `json:"client_secret"`
		OldSecret string `json:"clientSecret"`
	}
	if !bytes.HasPrefix(data, []byte("[")) {
		data = []byte("[" + string(data) + "]")
	}
	err := json.Unmarshal(data, &list)
	if len(list) > 0 {
		t.Ticket = validation.Ticket{SID: list[0].SID, ClientSecret: cmp.Or(list[0].Secret, list[0].OldSecret)}
	}
	return err
}

func (c *credentials) answer() (login.Answer, error) {
	who, err := c.identifier()
	return login.Answer{
		Identifier: who, Password: c.Password, Token: cmp.Or(c.Token, c.Response), Transaction: c.Transaction,
		Address: c.Email, Code: c.Code, Ticket: cmp.Or(c.Ticket, c.OldTicket).Ticket,
		// Asking for a code again is how a client has it sent again. A link is polled for instead.
		Resend: c.Type == login.EmailCode && c.Code == "",
		// To submit the stage is to accept the terms.
		Accepted: true,
	}, err
}

func (c *credentials) identifier() (account.Identifier, error) {
	id := c.Identifier
	medium, typed := cmp.Or(id.Medium, c.Medium), cmp.Or(id.Address, c.Address)
	var address account.Address
	var err error
	switch {
	case id.Type == "m.id.phone":
		address, err = account.ParsePhone(id.Country, cmp.Or(id.Phone, id.Number))
	case id.Type == "m.id.thirdparty" || (id.Type == "" && typed != ""):
		address, err = account.ParseAddressOf(medium, typed)
	case id.Type == "m.id.user" || id.Type == "":
		return account.Identifier{Name: cmp.Or(id.User, c.User)}, nil
	default:
		err = errcode.New(http.StatusBadRequest, "M_UNKNOWN", "The identifier's type must be m.id.user, m.id.thirdparty or m.id.phone.")
	}
	return account.Identifier{Address: address}, err
}
