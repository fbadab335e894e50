/** The DOM. Nothing here makes a call, so any UI framework can take its place. */
import type { Order, Product, User } from "../contracts.ts";

export interface ProductActions {
  buy(id: string, quantity: number): void;
  setPhoto(id: string, photo: File): void;
}

const dollars = new Intl.NumberFormat("en", { style: "currency", currency: "USD" });
const day = new Intl.DateTimeFormat("en", { weekday: "long", month: "short", day: "numeric" });
const money = (cents: number) => dollars.format(cents / 100);

function find<Found extends Element = HTMLElement>(selector: string, within: ParentNode = document): Found {
  return within.querySelector<Found>(selector)!;
}

function copyOf(template: string): HTMLElement {
  return find<HTMLTemplateElement>(template).content.firstElementChild!
    .cloneNode(true) as HTMLElement;
}

function onSubmit(form: HTMLFormElement, handle: (fields: FormData) => void): void {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle(new FormData(form));
  });
}

export function onLogIn(logIn: (name: string, password: string) => void): void {
  onSubmit(find("#login"), (fields) => logIn(`${fields.get("name")}`, `${fields.get("password")}`));
}

export function onLogOut(logOut: () => void): void {
  onSubmit(find("#logout"), logOut);
}

export function showUser(user: User | null): void {
  document.body.dataset.role = user?.role ?? "visitor";
  find("#user").textContent = user?.name ?? "";
  find<HTMLFormElement>("#login").reset();
  find("#orders").replaceChildren();
}

export function showLive(isLive: boolean): void {
  find("#live").textContent = isLive ? "Live stock" : "Reconnecting…";
  find("#live").classList.toggle("on", isLive);
}

export function showProblem(text: string): void {
  find("#problem").textContent = text;
}

function addCard(id: string, actions: ProductActions): HTMLElement {
  const card = find("#products").appendChild(copyOf("#card"));
  card.id = `product-${id}`;
  onSubmit(find("form", card), (fields) => actions.buy(id, Number(fields.get("quantity"))));
  const picker = find<HTMLInputElement>("[type=file]", card);
  picker.addEventListener("change", () => {
    if (picker.files?.length) actions.setPhoto(id, picker.files[0]);
    picker.value = "";
  });
  return card;
}

export function showProduct({ id, name, price, stock, photoUrl }: Product, actions: ProductActions): void {
  const card = document.getElementById(`product-${id}`) ?? addCard(id, actions);
  find("img", card).setAttribute("src", photoUrl ?? `/drawings/${id}.svg`);
  find("h3", card).textContent = name;
  find(".price", card).textContent = money(price);
  find(".stock", card).textContent = stock > 0 ? `${stock} in stock` : "Sold out";
  find<HTMLButtonElement>("button", card).disabled = stock === 0;
}

export function addOrder({ product, quantity, total, shipping }: Order): void {
  const line = copyOf("#order");
  find(".what", line).textContent = `${quantity} × ${product}`;
  find(".when", line).textContent = `Arrives ${day.format(shipping.arrives)} · quoted by ${shipping.quotedBy}`;
  find(".total", line).textContent = money(total);
  find("#orders").prepend(line);
}
